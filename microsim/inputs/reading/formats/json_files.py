"""Turns JSON that lists a record for each row into a frame."""

import json
import re
from typing import Any

import pandas as pd

from microsim.errors import UserError
from microsim.inputs.reading.formats import limits

_REMEDY = 'Save it as CSV, or as a list of records such as [{"area": "a", "strokes": 120}].'


def is_json(content: bytes) -> bool:
    return bool(re.match(rb'\s*(\[\s*[\[{]|\[\s*\]\s*$|\{\s*("[^"\n]*"\s*:|\}\s*$))', content))


def read_json(content: bytes, name: str) -> pd.DataFrame:
    """Takes a list of records, or one record to a line. Numbers stay as they were written."""
    text = content.decode().strip()
    if text.startswith("{"):
        text = "[" + re.sub(r"\}[ \t\r]*\n\s*\{", "},\n{", text) + "]"
    try:
        records = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{name}: is JSON that cannot be read ({error}). {_REMEDY}") from None
    if not records:
        raise UserError(f"{name}: has no rows.")
    if not all(map(_is_flat, records)):
        raise UserError(f"{name}: is nested JSON, which is not read. {_REMEDY}")
    headings = list(dict.fromkeys(key for record in records for key in record))
    limits.check_shape(name, len(records), len(headings))
    return pd.DataFrame(records, columns=headings, dtype=object)


def _is_flat(record: Any) -> bool:
    """An escape such as \\ud800 is valid JSON, but is no letter."""
    return isinstance(record, dict) and not any(
        isinstance(each, dict | list) or re.search("[\ud800-\udfff]", str(each))
        for each in (*record, *record.values())
    )
