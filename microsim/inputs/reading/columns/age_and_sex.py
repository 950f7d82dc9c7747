"""Ages, bands of age and sexes, as registries and statistics offices spell them."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from microsim.inputs.reading.columns.cells import words
from microsim.inputs.reading.columns.table import Table, tidy_name

_MALE = "male males men masculin hommes homme mannlich manner mannen hombres varones maschi "
_MALE += "homens masculino mle uomini mezczyzni miehet mænd menn muzi 男 男性 남자"
_FEMALE = "female females women feminin femmes femme weiblich frauen vrouwen mujeres "
_FEMALE += "femmine mulheres femenino feminino kvinnor kvinner kvinder fmle donne "
_FEMALE += "kobiety naiset zeny 女 女性 여자"
_ALL = "all both total persons people both_sexes all_persons all_sexes ensemble insgesamt totaal "
_ALL += "totale ambos_sexos btsx combined unisex t"
_BOTH = r"\b(both sexes|all persons|total population|deux sexes|ambos sexos|persons$)"
_SPELT = dict.fromkeys(_MALE.split(), "male") | dict.fromkeys(_FEMALE.split(), "female")
_NAMED = {words(spelling): sex for spelling, sex in _SPELT.items()}
SEXES = _SPELT | dict.fromkeys(_ALL.split(), "all")
SEXES |= dict.fromkeys(["m", "man", "män", "männlich", "männer", "mężczyźni", "muži"], "male")
SEXES |= dict.fromkeys(["f", "woman", "féminin", "ženy"], "female")
SEX_HEADINGS = "sex gender sexe sexo sesso geschlecht geslacht kon kjønn køn"
NOT_A_SEX = "is not a sex. Use male, female or all."
_ALL_AGES = {"total", "all", "all ages", "totaal", "insgesamt", "ensemble"}

_NOISE = r"years?( old| of age)?|yrs?|ans?|jaar|jahr(?:en?)?|anos?|anni|ar|lat|age[ds]?|y"
_NOISE += r"|bis unter(?= \d)"
_OPEN = r"(and|or|of|und|et|ou|y|e|o) (over|older|above|more|up|ouder|meer|mehr|alter|plus|mas|piu)"
_AGE = r"(\d{1,3}(?:\.\d+)?)"


@dataclass(frozen=True)
class AgeBand:
    start: float
    last: float | None = None
    """The upper age as written, infinite for an open band, and None for a bare age."""


def age_band(text: str) -> AgeBand | None:
    """Reads "70", "65-74", "85+", "Under 1", "100 and over", "Y_GE85" and the like."""
    if len(text) > 40 or re.match(r"-\d", text):
        return None
    signs = {r"\+|>=?|≥": " plus ", "<": " under ", r"(?<=\d)[.,](?=\d)": "point", r"\(\w\)$": ""}
    for sign, word in signs.items():
        text = re.sub(sign, word, text)
    text = re.sub(_OPEN, "plus", re.sub(r"(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)", " ", words(text)))
    text = " ".join(re.sub(rf"\b({_NOISE})\b", " ", text).split()).replace(" point ", ".")
    band = None
    if found := re.fullmatch(rf"{_AGE}(?: (?:to |a |tot |bis )?{_AGE})?", text):
        band = AgeBand(float(found[1]), float(found[2]) if found[2] else None)
    elif found := re.fullmatch(rf"(?:plus|ge|over) {_AGE}|{_AGE} (?:plus|over|ov)", text):
        band = AgeBand(float(found[1] or found[2]), math.inf)
    elif found := re.fullmatch(rf"(?:under|lt|less than|unter|moins d ?e?) {_AGE}", text):
        band = AgeBand(0, float(found[1]) - 1)
    if band is None or band.start > 150 or (band.last is not None and band.last < band.start):
        return None
    return band


def is_all_ages(text: str) -> bool:
    return words(text) in _ALL_AGES


def age_bands(table: Table, column: str) -> list[AgeBand | None]:
    bands = table.spellings(column, blank_ok=False).map(age_band).tolist()
    wrong = [band is None for band in bands]
    table.report_cells(wrong, column, "is not an age. Write it as in 70, 65-74 or 85+.")
    return bands


def sex_spelt(text: str) -> str | None:
    """The sex that the whole of a cell is, or that FILE#male states."""
    return SEXES.get(tidy_name(text))


def sex_in_file_name(name: str) -> str | None:
    """Only a whole word counts: "f.csv" could be any file."""
    return sex_named_in(re.sub(r"(?i)(?<![^\W_])[mft](?![^\W_])", " ", Path(name).stem))


def sex_named_in(text: str) -> str | None:
    """The sex that a title or heading speaks of. One that names both means "all"."""
    if sex := sex_spelt(text):
        return sex
    # Only accents tell "män" from "Isle of Man", and "un âge donné" from the Italian for women.
    text = re.sub(r"(?i)\bdonné\b", "", re.sub(r"(?i)\bmän\b", "men", text))
    plain = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    named = {_NAMED[word] for word in plain.split() if word in _NAMED}
    if len(named) > 1 or re.search(_BOTH, plain):
        return "all"
    if named:
        return named.pop()
    if letter := re.search(r"\b(?:sex|gender) ([mf])\b(?! [mf]\b)", plain):
        return SEXES[letter[1]]
    rest = re.sub(r"\b(n?[qmle] ?x|rate|risk|\d+)\b", "", plain).strip()
    return SEXES.get(rest) if rest != plain else None
