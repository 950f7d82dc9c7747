"""Turns text that was written for a terminal into Markdown."""

import re
from collections.abc import Iterable, Sequence

_CODE = re.compile(r"(`[^`]*`)")


def plain(text: object) -> str:
    """On one line, with only `code` taken as markup."""
    pieces = _CODE.split(" ".join(str(text or "").split()))
    return "".join(
        piece if _CODE.fullmatch(piece) else re.sub(r"[\\*_\[\]|]", r"\\\g<0>", _as_html(piece))
        for piece in pieces
    )


def _as_html(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
