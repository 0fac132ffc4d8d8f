"""The manual's code blocks and the shipped studies all run."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import optfw as of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# test_gallery.py runs these pages, and the studies that they link to.
GALLERY = {page: page.read_text("utf-8") for page in PAGES if page.parent.name == "gallery"}
STUDIES = [
    study
    for study in sorted((ROOT / "studies").glob("*.toml"))
    if not any(f"studies/{study.name})" in text for text in GALLERY.values())
]
BLOCK = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SMALL_BUDGET = 24


def name_of(path):
    return str(path.relative_to(ROOT))


def run_small(study):
    if "Command" in type(study.problem.model).__name__:
        try:
            study.problem.model.prepare()
        except of.InputError as missing:
            pytest.skip(str(missing))
    budget = SMALL_BUDGET * study.problem.compiled.calls_per_design
    assert len(study.run(budget=budget, workers=None).evaluations)


@pytest.mark.parametrize("path", STUDIES, ids=name_of)
def test_every_study_runs(path):
    run_small(of.load_study(path))


@pytest.mark.parametrize("page", [page for page in PAGES if page not in GALLERY], ids=name_of)
def test_every_block_of_a_page_runs(page, optfw):
    """Blocks run in order. One that starts with `# name.toml` or `# name.py` is saved so."""
    shutil.copytree(ROOT / "studies", "studies")
    namespace = {"__name__": "manual"}
    for language, mark, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        named = re.match(r"# ([\w./-]+\.(?:toml|py|sh|csv))\n", code)
        file = Path(named[1] if named else "block.toml")
        if named or language == "toml":
            file.write_text(code, encoding="utf-8")
        if "not-run" in mark:
            continue
        if language == "toml" and not re.search(r"^drivers\s*=", code, re.MULTILINE):
            run_small(of.load_study(file))
        elif language == "python" and not named:
            exec(compile(code, name_of(page), "exec"), namespace)
        elif language in ("sh", "bash", "shell", "console"):
            for line in code.replace("\\\n", " ").splitlines():
                words = shlex.split(line.removeprefix("$ "), comments=True)
                if words[:1] == ["optfw"]:
                    done = optfw(*words[1:])
                    assert done.code == 0, f"{line}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_navigation_of_the_site():
    listed = re.findall(r" (\S+\.md)\b", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    assert set(PAGES[1:]) - {ROOT / "docs" / page for page in listed} == set()
