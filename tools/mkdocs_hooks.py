"""Adds the reference, which is generated from the code, when MkDocs builds the manual."""

import re
from typing import Any

from manual import commands, names, scenarios, tables
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_GENERATORS = {
    "names": names.index,
    "commands": commands.page,
    "scenarios": scenarios.page,
    "tables": tables.page,
}


def _section(nav: list[Any], title: str) -> list[Any]:
    return next(each[title] for each in nav if isinstance(each, dict) and title in each)


def on_config(config: MkDocsConfig) -> None:
    python = _section(_section(config.nav, "Reference"), "Python")
    python += [f"reference/{topic.path}" for topic in names.topics()]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for topic in names.topics():
        files.append(File.generated(config, f"reference/{topic.path}", content=names.page(topic)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(
        r"^<!-- generated: (\w+) -->$", lambda found: _GENERATORS[found[1]](), markdown, flags=re.M
    )
