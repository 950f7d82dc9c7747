"""The unit of time, the scale or the period that a heading, a title or a sheet's name speaks of."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from microsim.history import Array
from microsim.inputs.reading.columns.cells import words
from microsim.inputs.reading.columns.numerals import stated_scale


@dataclass(frozen=True)
class Unit:
    name: str
    factor: Fraction | None = None
    """What turns a figure into our own unit. None if nothing can."""
    vague: bool = False
    """Only a hint, such as "distance" or "2017-2019", which any named unit outranks."""

    def convert(self, values: Array) -> Array:
        if self.factor is None or self.factor == 1:
            return values
        return values * float(self.factor.numerator) / float(self.factor.denominator)


MINUTES = Unit("minutes", Fraction(1))
SECONDS = Unit("seconds", Fraction(1, 60))
HOURS = Unit("hours", Fraction(60))
DAYS = Unit("days", Fraction(1440))
HOURS_AND_MINUTES, MINUTES_AND_SECONDS, FULL_CLOCK = Unit("hh:mm"), Unit("mm:ss"), Unit("hh:mm:ss")
CLOCKS = (HOURS_AND_MINUTES, MINUTES_AND_SECONDS, FULL_CLOCK)
DISTANCES = (Unit("kilometres"), Unit("miles"), Unit("metres"), Unit("distance", vague=True))
A_YEAR = Unit("a year", Fraction(1))
PEOPLE = Unit("people", Fraction(1))
PER_PERSON = Unit("per person", Fraction(1))
YEARS = Unit("years", Fraction(1))

# The first spellings are a unit wherever they stand. The others have more meanings, so are one
# only in brackets, after a word such as "in" or "time", or at the end of a heading.
_SPELLINGS = {
    MINUTES: ("minutes|mins|minuten|minutos|minuti|minutter|minuter", "minute|min|mn"),
    SECONDS: (
        "seconds|secs|sekunden|secondes|seconden|segundos|secondi|sekunder",
        "second|se[ckg]|s",
    ),
    HOURS: ("hrs|stunden", "hours?|heures|horas|ore|uren|uur|timer|timmar|std|hr|h"),
    DAYS: ("fractions? of an? day", "days"),
    Unit("milliseconds", Fraction(1, 60_000)): ("milliseconds|millis|msecs?", "ms"),
    DISTANCES[0]: ("kms?|kilomet(?:re|er|ro|ri)[sn]?", "kilometre"),
    DISTANCES[1]: ("miles|mileage", "mile|mi"),
    DISTANCES[2]: ("metres|meters", "metre|meter|metros|feet|ft|yards"),
    Unit('"m", which is metres or minutes'): ("(?!)", "m"),
}
_ANY_UNIT = "|".join(spelling for both in _SPELLINGS.values() for spelling in both)
_TIME = r"(?:travel|drive)?times?|durations?|drives?|driving|travel|transfers?|\w*zeit|temps|duree"
_NUMBERS = "one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
_NO_UNIT = re.compile(
    rf"""(?:km|kilomet\w+|miles?|m)\s*(?:/|per|an)\s*(?:h|hr|hour|s|sec|second|min|minute)\b
    |(?:peak|rush|of|off|opening|working|office|business|after|busy|day(?:time)?|night)\W*hours?\b
    |\bin-hours|(?<=\w)['\u2019]s\b|(?<=[a-z])(?<!time)(?<!duration)\(s\)|distance\ matrix\ api
    |(?:converted\ from|nearest)\ \w+
    |\b(?:(?<!table\ )\d{{1,3}}(?:[.,]\d+)?[ -]?|(?:{"|".join(_NUMBERS)})[ -])(?:{_ANY_UNIT})\b""",
    re.VERBOSE,
)


def _lower(text: str) -> str:
    """With the words of "TravelTime" and "travel_time" apart."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text[:2000]).casefold()


@lru_cache(1024)
def time_unit_in(text: str) -> Unit | None:
    """A unit of time or distance. "Within 30 minutes" and "peak hours" name none."""
    text = _NO_UNIT.sub(" ", _lower(text))
    clocks = {r"h?h\]?:mm:ss": FULL_CLOCK, r"h?h\]?:mm": HOURS_AND_MINUTES}
    for pattern, clock in (clocks | {"m?m:ss": MINUTES_AND_SECONDS}).items():
        if re.search(rf"\b{pattern}\b", text):
            return clock
    phrases = [words(each) for each in re.split(r"[()\[\],;:=/|]|\s[-\u2013\u2014]\s|\.\s", text)]
    bracketed = [words(each) for each in re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)]
    plain, cells = words(text), [words(each) for each in text.split(";")]
    marked, mentioned = [], []
    for unit, (sure, unsure) in _SPELLINGS.items():
        lead = rf"\b(?:in|en|units?|decimal|{_TIME})"
        if (
            any(re.fullmatch(f"{sure}|{unsure}", each) for each in bracketed)
            or re.search(rf"{lead} (?:{sure})\b", plain)
            or (unit == HOURS and re.search(rf"{lead} hours\b", plain))
            or any(re.search(rf"{lead} (?:{unsure})$", each) for each in (*phrases, *cells))
        ):
            marked.append(unit)
        elif re.search(rf"\b(?:{sure})\b", plain) or any(
            len(each) > 1 and re.fullmatch(rf"(?:{unsure})(?: (?:from|to|by|between) .*)?", each)
            for each in phrases
        ):
            mentioned.append(unit)
    times = [each for each in marked if each.factor] or [each for each in mentioned if each.factor]
    if len(times) > 1:
        return Unit(" and ".join(each.name for each in times))
    if named := times or marked or mentioned:
        return named[0]
    is_distance = re.search(r"\b(dist|(distan[cz]|entfernung|a[fv]stand|odleg)\w*)\b", plain)
    return (
        DISTANCES[-1] if is_distance and not re.search(r"\b(times?|durations?)\b", plain) else None
    )


def time_unit_of_heading(heading: str) -> Unit | None:
    """As `time_unit_in`, but the last word needs no brackets, as in "drive_s"."""
    return time_unit_in(re.sub(r"(?<![a-z'\u2019])([a-z]+)\.?$", r" (\1)", _lower(heading)))


def without_time_unit(heading: str) -> str:
    """In lower case, without punctuation: "Drive time (in secs)" is "drive time"."""
    plain = words(re.sub(r"\b(\[?h?h\]?:mm(:ss)?|m?m:ss)\b", " ", _lower(heading)))
    return " ".join(re.sub(rf"\b(?:in )?(?:decimal )?(?:{_ANY_UNIT})\b", " ", plain).split())


def split_time_unit(heading: str) -> tuple[str, str]:
    """Splits "City (secs)" or "City_secs" into "City" and "secs". The unit may be empty."""
    unit = rf"{_ANY_UNIT}|h?h:mm(?::ss)?|mm:ss"
    found = re.fullmatch(
        rf"(.*?[^ _.,])[ _.,]*(?:[(\[](?:in )?({unit})\.?[)\]]|(?<=[ _.])({unit}))",
        heading[:300],
        re.I,
    )
    return (found[1], found[2] or found[3]) if found else (heading, "")


_SEP = "[ ,.'\u2019\xa0\u202f]?"
_HEADS = "(?:persons|people|population|inhabitants|residents|personen)"
_SCALES = {
    Unit("ten thousands", Fraction(10**4)): rf"\btens?(?: of|-)? ?thousands\b|\b10{_SEP}000'?s\b"
    rf"|(?:\bx|\u00d7|\bin) ?10{_SEP}000\b(?!{_SEP}0)|\(10{_SEP}000(?: {_HEADS})?\)",
    Unit("millions", Fraction(10**6)): rf"\bmillions\b|\bmillionen\b|\bmio\b|\bmillion {_HEADS}"
    rf"|\bmillion(?=\W*$|\))|(?:\bx|\u00d7|\bin) ?1{_SEP}000{_SEP}000\b",
    Unit("thousands", Fraction(1000)): r"\b(?:thousands|ths|thous|tsd|tausend|milliers|migliaia"
    r"|en miles|miles de|milhares|duizend(?:en)?|tys|tusen|tusental)\b"
    rf"|\bthousand(?: {_HEADS}|(?=\W*$|\)))|\(k\)|(?<=[a-z] )k$"
    rf"|(?<![\d,.])(?<!\d[ '\u2019])['\u2018\u2019]?\b000(?:['\u2019]?s)?\b"
    rf"|\b1{_SEP}000['\u2019]?s\b"
    rf"|(?<=[\d+] )(?:['\u2018\u2019]000s?|000s)\b"
    rf"|(?:\bx|\u00d7|\*|\bin|\bunits?:?(?: of)?) ?1{_SEP}000\b(?!{_SEP}0)"
    rf"|\(1{_SEP}000(?: {_HEADS})?\)",
    Unit("hundreds", Fraction(100)): r"\bhundreds\b|\('?00s?\)",
}
_NO_SCALE = (
    r"(?:\bper|/|\bnearest|\brounded (?:to|in)(?: the)?(?: nearest)?) ?(?:[\d ,.]*\d|[a-z]+)s?"
)
_NO_SCALE += r"|\b\d{1,3}(?:\.\d+)? (?:thousand|million)\b"


@lru_cache(1024)
def count_scale_in(text: str) -> Unit | None:
    """Thousands, for "Population ('000)". "To the nearest thousand" names no scale."""
    if text.casefold() == PEOPLE.name:
        return PEOPLE
    text = re.sub(_NO_SCALE, " ", _lower(text))
    return next((unit for unit, pattern in _SCALES.items() if re.search(pattern, text)), None)


def without_count_scale(heading: str) -> str:
    if count_scale_in(heading) in (None, PEOPLE):
        return heading
    return re.sub(rf"(?:\bin )?(?:{'|'.join(_SCALES.values())})", " ", _lower(heading))


def rate_scale_in(text: str) -> Unit | None:
    if words(text) == PER_PERSON.name:
        return PER_PERSON
    scale = stated_scale(_lower(text))
    return Unit(f"per {scale:,.0f}", 1 / Fraction(scale)) if scale else None


_IN_A_YEAR = {
    "year": Fraction(1),
    "quarter": Fraction(4),
    "month": Fraction(12),
    "week": Fraction(1461, 28),
    "day": Fraction(1461, 4),
}
_EACH = r"\b(?:(?:per|a|each|every|person) {0}s?|{1})\b"
_PERIODS = {
    A_YEAR: _EACH.format("(?:year|yr|annum)", r"annual\w*|yearly|pyr?s?|pro jahr|par an|per jaar"),
    Unit("a quarter", _IN_A_YEAR["quarter"]): _EACH.format("quarter", "quarterly"),
    Unit("a month", _IN_A_YEAR["month"]): _EACH.format(
        "(?:month|mth|mo)", "monthly|pro monat|par mois"
    ),
    Unit("a week", _IN_A_YEAR["week"]): _EACH.format("(?:week|wk)", "weekly|pro woche|par semaine"),
    Unit("a day", _IN_A_YEAR["day"]): _EACH.format("day", "daily|pro tag|par jour"),
}
_LENGTH = rf"\b(\d{{1,3}}|{'|'.join(_NUMBERS)}) ?(year|yr|y|quarter|month|week|day)s?\b"
_NO_PERIOD = (
    r"\b(annual|quarterly|monthly|weekly) (report|bulletin|release)s?\b|\b(hours|days) a (day|week)"
    rf"|\b(aged?|under|within) (\w+ ){{0,2}}\d+ years?|{_LENGTH} (of )?(age|band|group|old|and|or)"
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"\b({'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b"
_YEAR = r"((?:19|20)\d\d)"


@lru_cache(1024)
def period_in(text: str) -> Unit | None:
    """The time over which something was counted. Its factor gives the number in a year."""
    text = _lower(text)
    plain = re.sub(_NO_PERIOD, " ", words(re.sub(r"/ ?(?=[a-z])", " per ", text)))
    named = [unit for unit, pattern in _PERIODS.items() if re.search(pattern, plain)]
    if named:
        return named[0] if len(named) == 1 else Unit(" and ".join(each.name for each in named))
    is_mean = bool(re.search(r"\b(mean|averaged?|avg)\b", plain))
    for found in re.finditer(_LENGTH, plain):
        count = int(found[1]) if found[1].isdigit() else _NUMBERS.index(found[1]) + 1
        step = found[2] if found[2] in _IN_A_YEAR else "year"
        if not count or (step == "year" and count > 10):
            continue  # An age, as in "over 65 years".
        factor = _IN_A_YEAR[step] / count
        if abs(factor - 1) < 0.01 or (is_mean and step == "year"):
            return A_YEAR
        name = f"in {count} {step}" + "s" * (count > 1)
        before, after = plain[: found.start()], plain[found.end() :]
        is_clear = re.search(
            r"(^|\b(over|in|for|across|during|per|total)( the)?( last)? )$", before
        )
        is_clear = is_clear or re.match(r"$| (total|period|combined)", after)
        return Unit(name, factor) if is_clear and not is_mean else Unit(name, vague=True)
    return None if is_mean else _span_of_dates(text, plain)


def _span_of_dates(text: str, plain: str) -> Unit | None:
    """A span other than a year, whose figures could be a total or a yearly mean."""
    year = rf"(?: {_YEAR})?"
    if found := re.search(
        rf"{_MONTH}{year} (?:to |through |until )?(?:\d\d? )?{_MONTH}{year}", plain
    ):
        months = _MONTHS.index(found[3]) - _MONTHS.index(found[1])
        months = (
            months + 12 * (int(found[4]) - int(found[2])) if found[2] and found[4] else months % 12
        )
        return None if months in (11, 12) else Unit(found[0], vague=True)
    if found := re.search(
        r"\b(q[1-4]|quarter [1-4]|(first|second|third|fourth|last) (quarter|half)|half year)\b",
        plain,
    ):
        return Unit(found[0], vague=True)
    span = rf"{_YEAR}([/-]\d\d)? ?(?:[-\u2013/ ]|to) ?((?:19|20)?\d\d)\b(?![-/]\d\d[-/ ]?\d)"
    for found in re.finditer(span, re.sub(r"\d{4}-\d\d-\d\d", " ", text)):
        if 2 - bool(found[2]) <= (int(found[3]) - int(found[1])) % 100 <= 20:
            return Unit(found[0], vague=True)
    return None


def without_period(heading: str) -> str:
    plain = words(re.sub(r"/ ?(?=[a-z])", " per ", _lower(heading)))
    periods = "|".join([*_PERIODS.values(), _LENGTH, rf"\b{_YEAR}( (to )?(19|20)?\d\d)*\b"])
    return " ".join(re.sub(rf"{periods}|\b(over|in|per|mean|average|total)\b", " ", plain).split())


_AGE_UNITS = {
    "years?|yrs?|y": YEARS,
    "months?|mths?|mos?": Unit("months", Fraction(1, 12)),
    "weeks?|wks?": Unit("weeks", 1 / _IN_A_YEAR["week"]),
    "days?": Unit("days", 1 / _IN_A_YEAR["day"]),
}


def age_unit_in(text: str) -> Unit | None:
    """Months, for "months" or "Age at onset (months)", but not for "mRS at three months"."""
    age = r"\bages?(?: (?:group|band|from|(?:at|on) [a-z]+))?(?: (?:is|are|given|in|completed))* ?"
    plain = words(_lower(text))
    for spelling, unit in _AGE_UNITS.items():
        if re.search(rf"^(?:{spelling})$|{age}(?:{spelling})\b", plain):
            return unit
    return None


_PLAIN_UNIT = (
    r"(no\.|n|number|count|people|persons|years?|yrs|degrees|%|percent|per ?cent|[£$€]|months|weeks"
    r"|[dmy]{1,4}([-/.][dmy]{1,4}){2}( hh:mm(:ss)?)?|h?h:mm(:ss)?|mm:ss)"
)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as those in a row of units do."""
    text = cell.strip("()[] ").casefold()
    if not text or len(text) > 40:
        return False
    if re.fullmatch(rf"(in )?({_PLAIN_UNIT}|({_ANY_UNIT})\.?)", text):
        return True
    if re.fullmatch(r"[£$€] ?('?000s?|k|m|bn|thousands?|millions?)", text):
        return True
    if re.match(r"(rate )?(per\b|/)", text):
        return bool(rate_scale_in(text) or period_in(text))
    if text != "000" and count_scale_in(f"({text})"):
        return not words(re.sub(_HEADS, "", without_count_scale(f"({text})")))
    return text in ("annual", "yearly", "quarterly", "monthly", "weekly", "daily")
