"""MkDocs hooks: docs/index.md is the menu, and linked files outside docs/ join the site."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
OUTSIDE = "repository"  # the site's folder for the files outside docs/
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")


def site_path(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return str(path.relative_to(DOCS))
    return f"{OUTSIDE}/{os.path.relpath(path, ROOT)}"


def on_config(config: Any) -> None:
    config.nav = [{"Contents": "index.md"}]
    for section in (DOCS / "index.md").read_text("utf-8").split("\n## ")[1:]:
        pages = re.findall(r"(?m)^\| \[(.+?)\]\(([\w-]+\.md)\)", section)
        config.nav.append({section.partition("\n")[0]: [{name: page} for name, page in pages]})


def on_files(files: Files, config: Any) -> None:
    waiting = [ROOT / "README.md", *DOCS.glob("*.md")]
    seen = set(waiting)
    while waiting:
        path = waiting.pop()
        if not path.is_relative_to(DOCS):
            place = {"abs_src_path": str(path), "inclusion": InclusionLevel.NOT_IN_NAV}
            files.append(File.generated(config, site_path(path), **place))
        links = LINK.findall(path.read_text("utf-8")) if path.suffix == ".md" else []
        targets = {(path.parent / link).resolve() for link in links} - seen
        waiting += filter(Path.is_file, targets)
        seen |= targets


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    folder, site_folder = Path(page.file.abs_src_path).parent, Path(page.file.src_uri).parent

    def relinked(link: re.Match[str]) -> str:
        return os.path.relpath(site_path((folder / link[0]).resolve()), site_folder)

    def unlinked_if_folder(link: re.Match[str]) -> str:
        return link[1] if (folder / link[2]).is_dir() else link[0]

    return LINK.sub(relinked, re.sub(r"\[([^]]+)\]\(([^)]+)\)", unlinked_if_folder, markdown))
