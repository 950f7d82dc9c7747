"""The scale of a life table's risks or rates, and the time that each is over."""

import re

import numpy as np

from microsim.history import Array
from microsim.inputs.reading.columns.cells import words
from microsim.inputs.reading.columns.numerals import stated_scale

_RESPELT = {
    r"10 ?(?:\^|\*\*) ?([2-6])\b": lambda found: "1" + "0" * int(found[1]),
    r"[*\N{MULTIPLICATION SIGN}] ?(?=10)": " x ",
    r"(?<![a-z])[qm][xy][ _]?(?=100)": " x ",
    r"(?<=00)[ _*]?([qm])[ (_]?y\b": r"\1x",
    r"\b(pour mille|p[oe]r mil|(pro|je) tausend|permille)\b": "per 1000",
    r"(?<![a-z])(pct|prozent|procent|pour ?cent|percentage)\b": "percent",
}
_SHORT_TIME = r"\b(month(s|ly)?|week(s|ly)?|days?|daily|quarter(ly)?|monate?n?|mois)\b"


def scale_in(text: str) -> float | None:
    for pattern, spelling in _RESPELT.items():
        text = re.sub(pattern, spelling, text, flags=re.I)  # type: ignore[call-overload]
    return stated_scale(text)


def fits_scale(values: Array, ages: Array, scale: float, highest: float) -> bool:
    """Whether a scale that is stated elsewhere, as in the title, is that of these values.

    It may be the survivors' alone. Risks of death are nowhere far from a rough curve by age, so
    take whichever reading is nearer to it.
    """
    known = (values > 0) & ~np.isnan(ages)
    values, ages = values[known], ages[known]
    if not len(values):
        return False
    rough = np.where(ages < 1, 0.01, np.clip(3e-5 * np.exp(0.09 * ages), 3e-4, 0.6))
    excess = np.median(np.log(values) - np.log(rough))
    return bool(values.max() > highest or values.min() > 1 or excess > np.log(scale) / 2)


def unit_of(scale: float) -> str:
    return {1: "per person", 100: "%"}.get(int(scale), f"per {scale:,.0f}")


def span_of(heading: str, title: str) -> str:
    """What a risk is said to be over: "year", "band", "either" or nothing."""
    if re.search(r"[xy] ?\+ ?1\b|\b1q", heading):
        return "year"
    if re.search(r"\b[n5]_?q|x ?[+,] ?[n5]\b", heading, re.I) or "abridged" in words(title):
        return "band"
    return "either" if re.search(r"\bq|probab|wahrschein", words(heading)) else ""


def years_named_in(heading: str) -> int | None:
    """5 for "5qx" or "5-year risk of death"."""
    pattern = r"\b([2-9]|10)(?: ?q ?[xy]\b| years? (?:\w+ )?(?:risk|prob))|within ([2-9]|10) years"
    found = re.search(pattern, words(heading))
    return int(found[1] or found[2]) if found else None


def names_a_short_time(heading: str) -> bool:
    plain = words(heading)
    return bool(re.search(_SHORT_TIME, plain)) and not re.search(r"year|annual|12 month", plain)
