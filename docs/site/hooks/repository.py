"""Brings into the site the files outside ``docs`` that pages link to, so that a link works in both places."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[3]
TOP_PAGES = ("CHANGELOG.md", "CONTRIBUTING.md")


def on_config(config: MkDocsConfig) -> None:
    """List the method pages in the navigation."""
    entry = next(entry for entry in config.nav if "Methods" in entry)
    entry["Methods"] = [f"methods/{path.name}" for path in sorted((ROOT / "docs" / "methods").glob("*.md"))]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the examples and the pages at the top of the repository."""
    for path in [*sorted((ROOT / "instances").glob("*.*")), *(ROOT / name for name in TOP_PAGES)]:
        if path.suffix != ".py":
            files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link that leaves ``docs`` at the site's own copy."""
    if page.file.src_uri in TOP_PAGES:
        return markdown.replace("](docs/", "](")
    to_top = "../" * page.file.src_uri.count("/")

    def inside(link: re.Match[str]) -> str:
        target = link[1].replace(".ipynb", ".md")
        return f"]({to_top}{target}"

    return re.sub(rf"\]\({re.escape(to_top)}\.\./([^)#]+)", inside, markdown)
