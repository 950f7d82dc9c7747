"""Numbers and tables as plain text."""

import html
import io
import math
import textwrap
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

_SYMBOLS = {"GBP": "£", "EUR": "€", "USD": "$", "JPY": "¥"}
_PROSE_WIDTH = 88
_WIDE_ENOUGH = 10_000


class ShownAsText:
    """Makes a notebook show an object's `repr` with its columns lined up."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def wrap(text: str) -> str:
    return textwrap.fill(text, _PROSE_WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def money(amount: float, currency: str, decimals: int = 0, *, signed: bool = False) -> str:
    digits = f"{round(abs(amount), decimals):,.{max(decimals, 0)}f}"
    # What rounds to nothing has no sign.
    sign = "" if not round(amount, decimals) else "-" if amount < 0 else "+" if signed else ""
    if currency in _SYMBOLS:
        return f"{sign}{_SYMBOLS[currency]}{digits}"
    return f"{sign}{digits} {currency}".rstrip()


def decimals_for(size: float, figures: int = 1) -> int:
    """The decimal places that show this many significant figures; negative for tens and above."""
    return figures - 1 - math.floor(math.log10(abs(size)))


def decimals_within(margin: float, exact: int) -> int:
    """Stop at the margin's first figure, or at its second if the first is a 1."""
    if not margin > 10.0 ** -(max(exact, 0) + 4):
        return exact
    return max(decimals_for(margin / 2), 0)


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    left: int = 1,
    width: int = _WIDE_ENOUGH,
) -> str:
    """The first `left` columns are text, and the rest are figures. Text wraps to fit `width`."""
    grid = Table(box=None, pad_edge=False)
    for position, heading in enumerate(header):
        grid.add_column(
            Text(heading), justify="left" if position < left else "right", overflow="fold"
        )
    for row in rows:
        grid.add_row(*map(Text, row))
    page = io.StringIO()
    Console(file=page, width=width, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
