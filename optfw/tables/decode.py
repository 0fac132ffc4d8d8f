"""The bytes of a text file as text, whichever way it was saved."""

import codecs
import re
from collections.abc import Sequence

from optfw.errors import InputError
from optfw.tables.headers import fold

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A table has too few words for statistical detection, which takes short Turkish for Icelandic.
# So a code page is first asked to spell the file in one alphabet. The likelier come first.
_ALPHABETS = (
    ("cp1252", "äöüßé àâæçéèêëîïôœùûü áéíñóúü áâãàçéêíóôõú àèéìòù åäöæøé"),
    ("cp1254", "çğıöşüâîûİ"),
    ("cp1250", "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž"),
    ("cp1251", "абвгдеёжзийклмнопрстуфхцчшщъыьэюяґєії"),
    ("cp1253", "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ"),
    ("cp1257", "ąčęėįšųūž āčēģīķļņšūž"),
    ("cp1252", "áðéíóúýþæö"),
)
# Names and loan words mix alphabets.
_WESTERN = _ALPHABETS[0][1].replace(" ", "")
_MIXTURES = (("cp1252", _WESTERN), ("cp1254", _WESTERN + _ALPHABETS[1][1]))
_NOT_LATIN = ("cp1251", "cp1253")
_SIGNS = set("°µ²³±·×÷–—‘’“”„…€£§®©™‰º½¼Øø\xa0")
_SAMPLE = 200_000
_CONTROL_BYTES = set(range(9))
_NOT_TEXT = "the file is neither text nor a workbook; save it as CSV or xlsx"


def decode(data: bytes, encoding: str | None, wanted: Sequence[str]) -> tuple[str, str | None]:
    """The text, and the name of its code page if another would read it differently.

    Among code pages, one that spells the `wanted` names wins.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data)
    if not known and len(set(data[:_SAMPLE]) & _CONTROL_BYTES) > 3:
        raise InputError(_NOT_TEXT)
    try:
        text, guessed = data.decode(known or "utf-8"), None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try 'utf-8' or 'cp1252'") from None
    except UnicodeError:
        if known:
            raise InputError(f"the file is not valid {known} text") from None
        _refuse_damaged_utf8(data)
        text, guessed = _code_page_text(data, wanted)
    text = re.sub(r'(?<!\0)\0++(?=[,;\t|"\r\n]|$)', "", text)  # fixed-width exports pad cells
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    return text.rstrip("\x1a").replace("\ufeff", ""), guessed


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in its zero bytes."""
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _refuse_damaged_utf8(data: bytes) -> None:
    """Read as a code page, UTF-8 with a stray byte would have every accent garbled."""
    text = data.decode("utf-8", errors="replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"line {line} has a letter that is not UTF-8, unlike the rest; type it again"
        )


def _code_page_text(data: bytes, wanted: Sequence[str]) -> tuple[str, str | None]:
    readings: dict[str, str] = {}
    for page, alphabets in (*_ALPHABETS[:-1], *_MIXTURES, _ALPHABETS[-1]):
        text = data.decode(page, errors="replace")
        if _spells(text[:_SAMPLE], page, alphabets) and "\ufffd" not in text:
            readings.setdefault(text, page)
    if not readings:
        return _detected(data)
    names = [fold(name) for name in wanted]
    folded = {text: fold(text[:5000]) for text in readings}
    hits = {text: sum(name in folded[text] for name in names) for text in readings}
    best = [text for text in readings if hits[text] == max(hits.values())]
    return best[0], readings[best[0]] if len(best) > 1 else None


def _spells(text: str, page: str, alphabets: str) -> bool:
    letters = {c for c in set(text) if not c.isascii()} - _SIGNS
    if page in _NOT_LATIN:
        if re.search(r"[A-Za-z][Ͱ-ӿ]|[Ͱ-ӿ][A-Za-z]", text):
            return False
    elif re.search(r"[À-ž]{5}", text):
        return False
    return any(letters <= set(alphabet + alphabet.upper()) for alphabet in alphabets.split())


def _detected(data: bytes) -> tuple[str, str]:
    from charset_normalizer import from_bytes

    pages = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
    match = from_bytes(data[:_SAMPLE], cp_isolation=pages).best()
    page = match.encoding if match else "cp1252"
    try:
        return data.decode(page), page
    except UnicodeError:
        raise InputError(
            "cannot tell the file's encoding; save it as UTF-8, or give encoding, such as 'cp1254'"
        ) from None
