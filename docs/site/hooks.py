"""MkDocs hooks that make a site of pages which are written to be read as plain files.

They write the API pages, show a notebook as a page, copy each file that a page links to outside
docs/, and remove the mark `not-run` from code fences.
"""

import importlib
import json
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
PUBLIC_MODULES = ("optfw", "optfw.drivers", "optfw.plotting", "optfw.testing")
# Code is matched first, so that brackets inside it are never taken for a link.
CODE_OR_LINK = re.compile(r"(?ms:^```.*?^```)|`[^`\n]*`|\]\((?!\w+:)([^)#\s]+)(#[^)\s]*)?\)")
NOT_RUN = re.compile(r"^( *```\w+) not-run$", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def add(uri: str, content: str | bytes) -> None:
        if files.get_file_from_path(uri) is None:
            files.append(File.generated(config, uri, content=content))

    add("site/code.css", HtmlFormatter().get_style_defs(".codehilite"))
    for module in PUBLIC_MODULES:
        add(f"api/{module}.md", api_page(module))
    for notebook in DOCS.glob("*.ipynb"):
        add(f"{notebook.stem}.md", notebook_page(notebook))
    for page in files.documentation_pages():
        for link in CODE_OR_LINK.finditer(page.content_string):
            path = linked_path(page, link)
            if path is None or path.is_relative_to(DOCS) or path == ROOT / "README.md":
                continue
            if not path.exists() or not path.is_relative_to(ROOT):
                raise PluginError(f"{page.src_uri} links to {link[1]}, which is not in the project")
            copies = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
            for copy in copies:
                add(site_uri(copy), copy.read_bytes())
            if path.is_dir():
                add(site_uri(path), folder_page(path, copies))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri.startswith("files/"):
        return markdown

    def relink(link: re.Match[str]) -> str:
        path = linked_path(page.file, link)
        if path is None:
            return link[0]
        here = posixpath.dirname(page.file.src_uri) or "."
        if path.parent == DOCS and path.suffix == ".ipynb" and path.stem != page.file.name:
            return f"]({posixpath.relpath(f'{path.stem}.md', here)})"
        if path.is_relative_to(DOCS):
            return link[0]
        uri = posixpath.relpath(site_uri(path), here)
        return f"]({uri})" if uri.endswith(".md") else f']({uri}){{ download="{path.name}" }}'

    # In a table, GitHub needs a backslash before | even in code. MkDocs would show the backslash.
    markdown = markdown.replace("`\\|`", "`|`")
    return NOT_RUN.sub(r"\1", CODE_OR_LINK.sub(relink, markdown))


def linked_path(page: File, link: re.Match[str]) -> Path | None:
    return ((DOCS / page.src_uri).parent / link[1]).resolve() if link[1] else None


def site_uri(path: Path) -> str:
    """Where the site keeps a file or folder from outside docs/."""
    if path == ROOT / "README.md":
        return "README.md"
    uri = f"files/{path.relative_to(ROOT).as_posix()}"
    if path.is_dir():
        return f"{uri}/index.md"
    return f"{uri}.txt" if path.suffix == ".md" else uri  # or MkDocs would take it for a page


def folder_page(folder: Path, contents: list[Path]) -> str:
    here = posixpath.dirname(site_uri(folder))
    links = [
        f"- [{path.relative_to(folder).as_posix()}]({posixpath.relpath(site_uri(path), here)})"
        for path in contents
    ]
    return "\n".join([f"# {folder.relative_to(ROOT).as_posix()}\n", *links])


def api_page(name: str) -> str:
    module = importlib.import_module(name)
    members = [f"::: {name}.{member}" for member in sorted(module.__all__, key=str.lower)]
    scope = "[Python API](../python-api.md) says which members keep working in later releases."
    return "\n\n".join([f"# {name}", module.__doc__ or "", scope, *members])


def notebook_page(path: Path) -> str:
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        text = "".join(cell["source"])
        parts.append(f"```python\n{text}\n```" if cell["cell_type"] == "code" else text)
    parts.insert(1, f"Download [{path.name}]({path.name}) to run this page and see its results.")
    return "\n\n".join(parts)
