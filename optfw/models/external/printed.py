"""Numbers as programs print them, and the ways in which they print that there is none."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence

# Fortran writes 1.0D+03, and drops the letter when the exponent has three digits: 1.0-103.
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[dDqQ]([-+]?\d+)|([-+]\d{3}))")
# From C, Fortran, Java and Microsoft's libraries. Fortran fills a field that overflows with stars.
_NOT_FINITE = re.compile(
    r"[-+]?(?:(?<![a-z_])(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?)(?!\w)"
    r"|1[.,]#[a-z$]+\d*(?:e[-+]\d+)?|∞)|\*{3,}",
    re.IGNORECASE,
)
_EXPONENT = r"[eEdDqQ][-+]?\d{1,3}(?![^\W_])"
_AFTER_WHOLE = re.compile(rf"(?:\.\d+|\.(?={_EXPONENT}))?(?:{_EXPONENT})?")
_AFTER_POINT = re.compile(rf"\d*{_EXPONENT}|[-+]\d{{3}}(?![\w.])")
_BEFORE = re.compile(r"(?:(?<![\w.\-])-)?(?:\d+\.?\d*[eEdDqQ][-+]?|\d+\.)?\Z")
_LONGEST_NUMBER = 30


def to_number(text: str) -> float | None:
    """The printed number; NaN for any sign of one that is not finite; None for other text."""
    text = text.strip()
    if _NOT_FINITE.fullmatch(text):
        return math.nan
    if match := _FORTRAN.fullmatch(text):
        text = f"{match[1]}e{match[2] or match[3]}"
    try:
        return float(text)
    except ValueError:
        return None


def matched_numbers(pattern: re.Pattern[str], text: str) -> list[str]:
    """The group of each match, including the lines that the pattern misses only for a NaN.

    A pattern written for digits passes over `stress = NaN`, and the line before would be taken
    for the result. So the search is repeated with a number in the place of each such word.
    """
    spans = _spans(pattern, text)
    found = [text[start:end] for start, end in spans]
    sample = next((f.strip() for f in found if math.isfinite(_or_nan(f))), "1.0")
    words = [word for word in _not_finite(text) if not _is_ornament(word, len(sample))]
    if not words:
        return found
    tries = [_with_stand_ins(pattern, text, words, sample, align) for align in (False, True)]
    if all(again == found for again in tries):
        return found
    # NaN counts before length, since the 1. of `1.#QNAN` matches a pattern for digits too.
    return max([*tries, found], key=lambda f: (sum(math.isnan(_or_nan(n)) for n in f), len(f)))


def is_cut_short(numbers: Sequence[str], text: str) -> bool:
    """Whether a text ends within its last number, judged by the form of the numbers before."""
    if len(numbers) < 2 or not text.endswith(numbers[-1]):
        return False
    *earlier, last = (re.sub(r"\d", "0", re.sub(r"[-+\s]", "", n)) for n in numbers[-4:])
    form = earlier[0].upper()
    scientific = len(set(earlier)) == 1 and re.fullmatch(r"0\.00+[ED]00+", form)
    return bool(scientific) and len(last) < len(form) and form.startswith(last.upper())


def _not_finite(text: str) -> Iterator[re.Match[str]]:
    """Each such word. A plain search finds the lines to look at, since a log can be very long."""
    folded = text.replace("∞", "#").encode("ascii", errors="replace").lower() + b"\n"
    lines = set()
    for clue in (b"nan", b"inf", b"#", b"***"):
        end = 0
        while (at := folded.find(clue, end)) >= 0:
            end = folded.find(b"\n", at)
            lines.add((folded.rfind(b"\n", 0, at) + 1, end))
    for start, end in sorted(lines):
        yield from _NOT_FINITE.finditer(text, start, end)


def _or_nan(text: str) -> float:
    number = to_number(text)
    return math.nan if number is None else number


def _spans(pattern: re.Pattern[str], text: str) -> list[tuple[int, int]]:
    return list(dict.fromkeys(_whole_number(match) for match in pattern.finditer(text)))


def _whole_number(match: re.Match[str]) -> tuple[int, int]:
    """The group's span, widened where the match begins or ends inside a number such as 1.0D+03."""
    text, (start, end) = match.string, match.span(1)
    if not match[1]:
        return start, end
    if end == match.end() and re.fullmatch(r"\s*[-+]?[\d.]+", match[1]):
        after = (_AFTER_POINT if "." in match[1] else _AFTER_WHOLE).match(text, end)
        end = after.end() if after else end
    if start == match.start() and match[1][0] in "0123456789.-+":
        before = _BEFORE.search(text, max(0, start - _LONGEST_NUMBER), start)
        if before and to_number(text[before.start() : end]) is not None:
            start = before.start()
    return start, end


def _is_ornament(word: re.Match[str], width: int) -> bool:
    """Stars that are too few to fill a number's field, or that form a rule or open a heading."""
    if not word[0].startswith("*"):
        return False
    text, (start, end) = word.string, word.span()
    before = text[max(0, start - 200) : start].rpartition("\n")[2]
    after = text[end : end + 200].partition("\n")[0]
    heading = len(word[0]) > _LONGEST_NUMBER or re.search(r"[^\W\d].*\*\*\*", after)
    return len(word[0]) < width - 1 or (not before.strip() and bool(heading))


def _with_stand_ins(
    pattern: re.Pattern[str], text: str, words: Sequence[re.Match[str]], sample: str, align: bool
) -> list[str]:
    """The matches with `sample` for each word, which with `align` ends in the word's column."""
    pieces: list[str] = []
    starts: list[int] = []
    done = length = 0
    for word in words:
        gap = text[done : word.start()]
        if align:
            kept = gap.rstrip(" ")
            gap = kept.ljust(max(len(gap) + len(word[0]) - len(sample), len(kept) + (kept != gap)))
        elif word[0].startswith("*") and not gap.endswith(" "):
            gap += " "  # the stars took the place of the blanks before the number too
        pieces += [gap, sample]
        starts.append(length + len(gap))
        done, length = word.end(), starts[-1] + len(sample)
    patched = "".join([*pieces, text[done:]])
    found = []
    for start, end in _spans(pattern, patched):
        last = bisect_right(starts, end - 1) - 1
        stood_in = last >= 0 and starts[last] + len(sample) > start
        found.append(words[last][0] if stood_in else patched[start:end])
    return found
