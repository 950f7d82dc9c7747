"""How large a table may be. Each is checked before the memory that it guards is taken."""

from microsim.errors import UserError

FILE_BYTES = 2_000_000_000
ROWS = 25_000_000
COLUMNS = 20_000
CELLS = 200_000_000
UNPACKED_WORKBOOK_BYTES = 1_000_000_000
SHEET_CELLS = 30_000_000


def check_limit(name: str, size: int, limit: int, what: str, remedy: str = "") -> None:
    if size > limit:
        remedy = remedy or "Keep only the rows and columns that the model needs."
        raise UserError(f"{name}: has {size:,} {what}, and the limit is {limit:,}. {remedy}")


def check_shape(name: str, rows: int, columns: int) -> None:
    check_limit(name, rows, ROWS, "rows")
    check_limit(name, columns, COLUMNS, "columns")
    check_limit(name, rows * columns, CELLS, "cells")
