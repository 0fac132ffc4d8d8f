"""Each gallery page gives its files exactly, and its commands work on them in an empty folder."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

GALLERY = Path(__file__).parents[1] / "docs" / "gallery"
PAGES = sorted(set(GALLERY.glob("*.md")) - {GALLERY / "README.md"})
FILE = re.compile(r"\]\((\.\./\.\./studies/[^)]+)\)(?::\n\n```\w+\n(.*?)^```)?", re.S | re.M)
COMMAND = re.compile(r"^optfw (.*)", re.M)
SMALL = {"run": "--budget 12", "compare": "--budget 8 --seeds 1 --workers 1"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_works_in_an_empty_folder(page, optfw, monkeypatch):
    text = page.read_text(encoding="utf-8")
    if "`ccx`" in text and not shutil.which("ccx"):
        pytest.skip("CalculiX is not installed")
    for link, shown in FILE.findall(text):
        shutil.copy(GALLERY / link, ".")
        if shown:  # without the comment at its top, which the page replaces
            assert shown == re.sub(r"\A(#.*\n)+\n?", "", (GALLERY / link).read_text("utf-8"))

    # The rig's readings are unseeded.
    scatter, generator = np.random.default_rng(1), np.random.default_rng
    monkeypatch.setattr(np.random, "default_rng", lambda seed=scatter: generator(seed))
    for line in COMMAND.findall(text):
        done = optfw(*shlex.split(f"{line} {SMALL.get(line.split()[0], '')}"))
        assert done.code == 0, f"{line}\n{done.err}"
    assert Path(re.search(r"`(results/\S+/report\.html)`", text)[1]).exists()
