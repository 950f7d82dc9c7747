"""Shows a table as it was understood."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from microsim.errors import check_known
from microsim.inputs.table_kinds import KINDS, load_table
from microsim.inputs.tables import Table, tidy_name


def check_table(kind: str, file: Any, columns: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The tidy form of `file`, indexed by its row numbers. Raises with all of its problems.

    `columns` gives the file's heading for any of our columns.

    >>> sites = pd.DataFrame({"Site": ["007"], "Level": ["Level II"]})
    >>> check_table("hospitals", sites).values.tolist()
    [['007', 2]]
    """
    return checked_table(kind, file, columns).frame


def checked_table(kind: str, file: Any, columns: Mapping[str, str] | None) -> Table:
    check_known(tidy_name(kind), KINDS, "a kind of table")
    return load_table(tidy_name(kind), file, columns)
