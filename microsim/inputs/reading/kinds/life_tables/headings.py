"""What the headings of a published life table mean: which measure, for which sex."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from microsim.inputs.reading.columns.age_and_sex import sex_named_in
from microsim.inputs.reading.columns.cells import words

OWN_MEASURES = ("yearly_risk", "yearly_rate")
MEASURES = (*OWN_MEASURES, "qx", "mx", "lx", "ex")
"""Of those that a table has, the first gives its risks."""
NOT_RISKS = ("lx", "ex")
"""The measures that are neither a risk nor a rate, so have no scale and no period."""
OTHER = "other"
YEAR = re.compile(r"(18|19|20|21)\d\d(\D{1,5}(\d\d){1,2})?")

_AGE = re.compile(
    r"(exact |vollendetes |single |start |from )?(ages?|alter|leeftijd|edad|eta|idade|alder)\b.*"
    r"|x|age ?(grp|group|band|start|from)\w*|altersjahre?|year of age|groupe d age"
)
_LOOKALIKES = (
    r"margin|(survival|hazard|risk|rate) ratio|relative risk|\bat risk"
    r"|\b(m e|se|ci|lower|upper|variance|standard error|confidence)\b"
)
_SYMBOL = re.compile(r"(?<![A-Za-z])[nN]?_?([A-Za-z])(?: ?[(_\[] ?| ?)[xX](?![a-z])")
# Actuaries write x for a man's age and y for a woman's. "my" and "ly" may be mere words.
_WOMENS_SYMBOL = re.compile(
    r"(?<![A-Za-z])[nN]?_?([qQ]|[mle](?!y (?!per |pro |je |in )[a-z]))(?: ?[(_\[] ?)?[yY](?![a-z])"
)
_SYMBOLS = {"q": "qx", "Q": "qx", "m": "mx", "M": "mx", "l": "lx", "S": "lx", "e": "ex", "E": "ex"}
_PHRASES = {
    "yearly_risk": r"(yearly|annual|one year) (death |mortality )?(risk|probability)",
    "qx": r"prob\w* (of )?(dying|death)|(death|mortality) prob|probdeath|sterftekans|quotients?\b"
    r"|sterbe ?wahrschein|probabili\w+ d\w (deces|morte|muerte|morir)|riesgo de muerte|\brisks?\b"
    r"|dodsrisk|^q$",
    "mx": r"(death|mortality) ?rates?|^rates?\b|taux de mortalite|sterbe(rate|ziffer)|hazard"
    r"|tasas? de mortalidad|deaths per\b",
    "lx": r"survivors|number (of lives|surviving|alive)|left alive|survivants|uberlebende"
    r"|\blevenden|supervivientes|sopravviventi",
    "ex": r"life expectanc|expectation of life|lifexp|esperan[cz]|lebens ?erwartung"
    r"|levensverwachting",
}
_VALUE = {"value", "obs value", "numeric", "factvaluenumeric", "valeur", "wert"}
# A sex in some language. Beside H, M may be women, so these must be asked about and not dropped.
_INITIALS = {"h", "w", "v", "k"}


@dataclass(frozen=True)
class Heading:
    """All that stands above one column of figures."""

    position: int
    measure: str
    """Empty if another column says, row by row."""
    own: tuple[str, ...]
    spanning: tuple[str, ...]
    """Its own cells and, where it has none, the nearest to the left."""
    sex: str | None = None


def is_age_heading(text: str) -> bool:
    return bool(_AGE.fullmatch(words(text))) and measure_named_in(text) in (None, OTHER)


def measure_named_in(*texts: str) -> str | None:
    """A symbol such as qx outranks words, since some offices call qx a mortality rate."""
    plain = [words(text) for text in texts]
    if any(re.search(_LOOKALIKES, each) for each in plain):
        return OTHER
    for own in OWN_MEASURES:
        if any(each.startswith(own.replace("_", " ")) for each in plain):
            return own
    symbols = [letter for text in texts for letter in _SYMBOL.findall(text) if letter not in "aAsy"]
    symbols += [letter for text in texts for letter in _WOMENS_SYMBOL.findall(text)]
    if symbols:
        return _SYMBOLS.get(symbols[0], OTHER)
    return next((name for x in plain for name, p in _PHRASES.items() if re.search(p, x)), None)


def measure_of_title(title: str) -> str | None:
    named = [name for name, pattern in _PHRASES.items() if re.search(pattern, words(title))]
    return measure_named_in(title) if len(named) < 2 or named[0] == "yearly_risk" else None


def headings_of(
    rows: list[list[str]], title: str, mapped: dict[int, str], by_row: bool
) -> list[Heading]:
    """The columns that hold a measure, under header `rows`. `by_row` if a column names it."""
    spanned = [_spanned(row) for row in rows]
    actuarial = any("N(x)" in row for row in rows)
    found, unnamed = [], []
    for position in range(len(rows[0])):
        own = tuple(row[position] for row in reversed(rows) if row[position])
        spanning = tuple(row[position] for row in reversed(spanned) if row[position])
        measure = mapped.get(position) or measure_named_in(*own)
        if not own or (actuarial and "M(x)" in own) or (measure is None and is_age_heading(own[0])):
            continue
        if measure is None and any(_only_labels(text) for text in own):
            above = [s[position] for s, row in zip(spanned, rows, strict=True) if not row[position]]
            measure = measure_named_in(*reversed(above))
            if measure is None:
                unnamed.append(Heading(position, "", own, spanning))
        if measure in MEASURES:
            found.append(Heading(position, measure, own, spanning))
    if by_row:
        return unnamed
    found = [x for x in found if x.position in mapped or not _is_stray_y(x, found)]
    if not found and (measure := measure_of_title(title)) in MEASURES:
        found = [replace(each, measure=str(measure)) for each in unnamed]
    if mapped:
        return [heading for heading in found if heading.position in mapped]
    exact = [x for x in found if words(x.own[0]).replace(" ", "_") in OWN_MEASURES]
    return exact or found


def _is_stray_y(heading: Heading, headings: list[Heading]) -> bool:
    """Beside qx and no lx, "ly" is more likely life-years than women's survivors."""
    others = {each.measure for each in headings if not _is_womens(each.own)}
    return _is_womens(heading.own) and bool(others) and heading.measure not in {"qx", *others}


def _is_womens(texts: Iterable[str]) -> bool:
    return any(_WOMENS_SYMBOL.search(text) for text in texts)


def sex_by_symbol(heading: Heading, headings: list[Heading]) -> str | None:
    """qy is women's, and beside it qx is men's."""
    if _is_womens(heading.own):
        return "female"
    is_mens = any(_SYMBOL.search(text) for text in heading.own)
    return "male" if is_mens and any(_is_womens(each.own) for each in headings) else None


def sex_above(heading: Heading, headings: list[Heading], rows: list[list[str]]) -> str | None:
    for row in reversed(rows):
        labels = {at: sex for at, cell in enumerate(row) if cell and (sex := sex_named_in(cell))}
        if heading.position in labels and sum(map(bool, row)) > len(labels):
            return labels[heading.position]
        if not labels or (row[heading.position] and heading.position not in labels):
            continue
        # A label may sit anywhere over its block, so go by order when the counts agree.
        alike = [each.position for each in headings if each.measure == heading.measure]
        if len(alike) == len(labels):
            return list(labels.values())[alike.index(heading.position)]
        if to_the_left := [sex for at, sex in labels.items() if at <= heading.position]:
            return to_the_left[-1]
    return None


def _only_labels(text: str) -> bool:
    return bool(YEAR.fullmatch(text) or sex_named_in(text) or words(text) in _VALUE | _INITIALS)


def _spanned(row: list[str]) -> list[str]:
    """A merged cell's text is only in its first column."""
    filled = list(row)
    for at in range(1, len(row)):
        filled[at] = row[at] or filled[at - 1]
    return filled
