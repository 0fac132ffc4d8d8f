"""What a report says of an external program: its command, its files, and the kept folders."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from optfw.run.data import RunData
from optfw.storage.solver_files import kept_folders


def solver_facts(record: Mapping[str, Any]) -> dict[str, str]:
    """The command, and each file with the digest of the content that was run."""
    if not (solver := record["problem"].get("solver")):
        return {}
    facts = {"Command": shlex.join(solver["command"])}
    for part, digest in record["problem"]["model"].items():
        if part.startswith(("template ", "file ", "program ")):
            facts[part[0].upper() + part[1:]] = f"SHA-256 {digest}…"
    return facts | {f"{name} is read from": file for name, file in solver["read"].items()}


def folder_links(result: RunData, page: Path) -> dict[int, str]:
    """The address of each kept folder, by row. It is relative, so both can be moved together."""
    if result.folder is None:
        return {}
    folders = kept_folders(result.folder, result.problem, result.rows.batch)
    return {int(result.rows.numbers[k]): _link(path, page) for k, path in folders.items()}


def _link(folder: Path, page: Path) -> str:
    try:
        relative = Path(os.path.relpath(folder, page.absolute().parent))
    except ValueError:  # on another drive
        return folder.as_uri() + "/"
    return quote(os.fsencode(relative.as_posix())) + "/"
