"""A TOML file as data, however it was saved, and checked against a schema."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from optfw.errors import InputError, located, unknown
from optfw.tables.decode import decode

LARGEST_FILE = 1_000_000
DEEPEST_NESTING = 20


class Section(BaseModel):
    """A table of fixed keys, in any letter case. An unknown key is refused with the nearest one."""

    model_config = ConfigDict(extra="forbid", strict=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        folded: dict[str, Any] = {}
        for key, value in table.items():
            name = key.strip().lower().replace("-", "_")
            if name not in cls.model_fields and cls.model_config["extra"] == "forbid":
                raise unknown("key", key, cls.model_fields)
            if name in folded:
                raise InputError(f"key {name!r} is given twice")
            folded[name] = value
        return folded


Schema = TypeVar("Schema", bound=Section)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The contents of a TOML file in any usual encoding and with any line ends."""
    with located(path):
        try:
            with open(path, "rb") as file:
                data = file.read(LARGEST_FILE + 1)
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}") from None
        if len(data) > LARGEST_FILE:
            raise InputError(f"a study file may have {LARGEST_FILE:,} bytes; this one has more")
        text = re.sub(r"\r+\n?", "\n", decode(data, None, ())[0]).replace("\xa0", " ")
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}{_hint(text, str(error))}") from None
        except (RecursionError, ValueError):
            raise InputError("not valid TOML: a value is nested too deeply, or too long") from None
        _check_nesting(content)
        return content


def validated(schema: type[Schema], content: Any) -> Schema:
    """`content` as an instance of `schema`, or an error that names the first wrong key."""
    try:
        return schema.model_validate(content)
    except ValidationError as failure:
        error = failure.errors()[0]
    # pydantic adds the member of a union to the path, as in `minimize.list[str]`.
    keys = [str(k) for k in error["loc"] if not re.fullmatch(r"str|int|float|bool|.*\[.*", str(k))]
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        cause = "this key is required"
    else:
        wanted = re.sub(r"dictionary.*", "table", error["msg"].removeprefix("Input should be "))
        cause = f"expected {wanted}, not {repr(error['input'])[:60]}"
    raise InputError(f"{'.'.join(keys)}: {cause}" if keys else cause)


def relative_to(folder: Path, path: str) -> Path:
    """A path written in a file in `folder`, with either kind of slash."""
    if re.search(r"[\x00-\x1f]", path):
        raise InputError(
            f"the path {path!r} holds a control character, because a backslash in double quotes "
            "starts an escape; write paths with / or in single quotes"
        )
    return folder / Path(path.replace("\\", "/")).expanduser()


def _hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if re.search("[“”‘’„]", line):
        return '; use straight quotes (") in place of curly ones'
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write decimals with a point"
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "; write true and false in small letters"
    if "\\" in line:
        return "; write paths with / or in single quotes"
    return (
        f"; text and quantities need quotes: {line[:80]}"
        if "Invalid value" in message or (re.search(r"=\s*[\d.]+\s*[^\W\d]", line))
        else ""
    )


def _check_nesting(content: dict[str, Any]) -> None:
    level: list[Any] = [content]
    for _ in range(DEEPEST_NESTING):
        inner = [part.values() if isinstance(part, dict) else part for part in level]
        level = [item for part in inner for item in part if isinstance(item, dict | list)]
    if level:
        raise InputError(f"tables and lists may nest {DEEPEST_NESTING} deep")
