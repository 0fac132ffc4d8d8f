"""Telling the files of libraries from the user's own code."""

import csv
import functools
import os
import site
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

_OPTFW = Path(__file__).parents[1]
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


@functools.cache
def is_library_file(filename: str) -> bool:
    """Whether a source file belongs to Python, to an installed package or to optfw.

    `site` is not asked. It knows nothing of PYTHONPATH and `.pth` files, and on Windows it lists
    the environment's own folder, which may hold the study.
    """
    path = Path(filename)
    if filename.startswith("<frozen") or _PACKAGE_FOLDERS & {p.lower() for p in path.parts}:
        return True
    if path.is_relative_to(sysconfig.get_path("stdlib")) or path.is_relative_to(_OPTFW):
        return True
    path = Path(os.path.abspath(path))
    roots = {Path(os.path.abspath(entry)) for entry in sys.path} & set(path.parents)
    return any(path.relative_to(root).as_posix() in _installed_files(root) for root in roots)


@functools.cache
def is_in_site_folder(filename: str) -> bool:
    """The rule by which the first release told libraries, and so made its fingerprints."""
    roots = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    inside = any(Path(filename).is_relative_to(root) for root in [*roots, str(_OPTFW)])
    return inside or filename.startswith("<frozen")


@functools.cache
def _installed_files(folder: Path) -> frozenset[str]:
    """What an installer put into a folder of any name, as `pip install --target` does."""
    files: set[str] = set()
    for record in folder.glob("*.dist-info/RECORD"):
        with suppress(OSError, csv.Error):
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            files.update(row[0] for row in csv.reader(lines) if row)
    return frozenset(files)
