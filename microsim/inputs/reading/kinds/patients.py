"""A registry's extract. Its warnings give counts and headings, never a patient's values."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.age_and_sex import SEXES, age_band
from microsim.inputs.reading.columns.cells import as_text, is_given, squashed, words
from microsim.inputs.reading.columns.headers import (
    also_named,
    also_named_by,
    unrecorded_as_blank,
    unused_headings,
)
from microsim.inputs.reading.columns.stated import KEEP_CHILDREN, stated_sex, stated_unit
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.columns.times import clock_hours, read_clock, read_moments
from microsim.inputs.reading.columns.units import YEARS, age_unit_in
from microsim.inputs.reading.columns.wording import counted, listed
from microsim.inputs.reading.kinds import areas
from microsim.inputs.reading.kinds.hospitals import YES_NO

ALIASES = {
    "age": "age_years age_in_years age_yrs patient_age age_at_onset age_at_stroke "
    "age_at_admission age_on_admission age_on_arrival",
    "sex": "gender patient_sex",
    "stroke_type": "type_of_stroke | diagnosis icd10 icd10_code icd icd_code stroke_subtype | type",
    "ischaemic": "ischemic acute_ischaemic_stroke acute_ischemic_stroke ischaemic_stroke "
    "ischemic_stroke",
    "lvo": "large_vessel_occlusion",
    "nihss": "nihss_score nihss_total total_nihss nihss_on_arrival arrival_nihss nihss_arrival "
    "admission_nihss nihss_admission nihss_on_admission nihss_at_admission baseline_nihss "
    "nihss_baseline initial_nihss | stroke_severity",
    "arrival_time": "arrival_datetime arrival_date_time arrival_date_and_time time_of_arrival "
    "arrived arrived_at door_time | admission_time admission_datetime admitted admitted_at "
    "time_of_admission | time datetime",
    "arrival_date": "date_of_arrival | admission_date date_of_admission | date",
    "has_clock_time": "",
    "area": areas.IDS,
    "mrs": "",
    "arrival": "arrival_mode mode_of_arrival arrival_method arrived_by | arrived_by_ambulance "
    "by_ambulance arrive_by_ambulance",
}

# The age at which the bundled life tables start.
_YOUNGEST = 15
_SEXES: dict[str, str | None] = {spelling: sex for spelling, sex in SEXES.items() if sex != "all"}
_SEXES |= dict.fromkeys(["other", "x", "indeterminate", "non_binary"])
_BY_AMBULANCE = ["ambulance", "ems", "emergency_ambulance", "air_ambulance", "helicopter"]
_WALK_IN = ["walk_in", "walkin", "walked_in", "self", "self_presented", "car", "own_transport"]
_ARRIVALS = dict.fromkeys(_BY_AMBULANCE, "ambulance")
_ARRIVALS |= dict.fromkeys([*_WALK_IN, "private", "private_transport", "taxi"], "walk_in")
_OTHER = "other"
_ISCHAEMIC = r"(acute )?ischa?emic( stroke)?"
_TYPES = {
    rf"({_ISCHAEMIC} )?((non|no|n|not|without) ?(lvo|large vessel( occlusion)?)|lacunar)"
    rf"( {_ISCHAEMIC})?": "non_lvo",
    rf"({_ISCHAEMIC} )?(with )?(lvo|large vessel( occlusion)?)( {_ISCHAEMIC})?": "lvo",
    r"ich|pih|i61( ?\d+)?( \D.*)?|(primary )?(intra ?cerebral |cerebral |intraparenchymal )?"
    r"ha?emorrhag(e|ic)( stroke)?|bleed": "ich",
    rf"{_ISCHAEMIC}|ais|is|i|(cerebral )?infarct(ion)?|i63( ?\d+)?( \D.*)?": "ischaemic",
    r"tia|transient ischa?emic attack|(stroke )?mimic|sah|subarachnoid ha?emorrhage"
    r"|(g45|i60|i62)( ?\d+)?( \D.*)?": _OTHER,
    r"i64( \D.*)?|stroke|undetermined|unspecified": None,
}
_BEFORE = (
    r"pre|prior|before|baseline|admission|arrival|morbid|onset|entry|initial|usual|^pmrs|mrs0$"
)
_AT_90_DAYS = r"(?<!\d)(90|3m)|threemonth|m3(?!\d)"


def understand(table: Table) -> pd.DataFrame:
    table = _with_mrs(_with_arrival_headings(also_named_by(table, "age", _is_age_with_unit)))
    table = unrecorded_as_blank(table, [each for each in ALIASES if each != "area"])
    for column in ("sex", "stroke_type", "ischaemic", "lvo", "nihss", "area", "mrs", "arrival"):
        table.note_use(column)
    columns: dict[str, Array] = {}
    if table.has("age"):
        columns["age"] = _ages(table)
    if table.has("sex"):
        cause = "is not a sex. Use male or female, M or F: registries differ on what 1 means."
        columns["sex"] = table.choices("sex", _SEXES, cause, blank_ok=True)
    if any(map(table.has, ("stroke_type", "ischaemic", "lvo"))):
        columns["stroke_type"] = _stroke_types(table)
    if table.has("nihss"):
        columns["nihss"] = table.whole_numbers("nihss", 42)
    if table.has("arrival_time") or table.has("arrival_date"):
        columns |= _arrival_times(table)
    if table.has("area"):
        columns["area"] = table.spellings("area").map(lambda text: text if is_given(text) else None)
    if table.has("mrs"):
        columns["mrs"] = table.whole_numbers("mrs", 6)
    if table.has("arrival"):
        columns["arrival"] = _arrival_modes(table)
    if not columns:
        raise UserError(
            f"{table.name}: has none of the columns age, sex, stroke_type, nihss, arrival_time, "
            "area, mrs and arrival. Rename one, or use --column patients.age=HEADING."
        )
    if not table.has("sex") and (sex := stated_sex(table, in_file_name=False)):
        columns["sex"] = np.full(len(table.frame), sex, object)
    if unused := [each for each in unused_headings(table) if each not in table.uses]:
        warn(f"{table.name}: did not use {listed(unused, 30)}.")
    index = table.frame.index
    series = {name: pd.Series(x, index, dtype=x.dtype) for name, x in columns.items()}
    return _only_strokes(table, pd.DataFrame(series, copy=False))


def _only_strokes(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    empty = frame.drop(columns="has_clock_time", errors="ignore").isna().all(axis=1)
    other = frame["stroke_type"] == _OTHER if "stroke_type" in frame else empty & False
    children = frame["age"] < _YOUNGEST if "age" in frame else empty & False
    if KEEP_CHILDREN in table.statements:
        table.heeded.add(KEEP_CHILDREN)
        children &= False
    keep_them = f"To keep them, use FILE#{KEEP_CHILDREN} and a life table that covers their ages"
    reasons = {
        "with nothing in any column that is used": empty,
        "not marked as an ischaemic stroke or an intracerebral haemorrhage": other,
        f"of children under {_YOUNGEST}. {keep_them}": children & ~other,
    }
    left_out = empty | other | children
    if not table.problems:
        if children.any() and left_out.all():
            raise UserError(f"{table.name}: every patient is under {_YOUNGEST}. {keep_them}.")
        if left_out.all():
            raise UserError(f"{table.name}: no row describes a stroke. Check its columns.")
        for reason, rows in reasons.items():
            if rows.any():
                warn(f"{table.name}: left out {rows.sum():,} of {len(frame):,} rows, {reason}.")
    table.left_out.update(frame.index[left_out].tolist())
    return frame[~left_out] if left_out.any() else frame


def _is_age_with_unit(heading: str) -> bool:
    names = "|".join(squashed(each) for each in f"age {ALIASES['age']}".split())
    return bool(re.fullmatch(f"({names})(in)?(years|yrs|months|weeks|days)", squashed(heading)))


def _with_arrival_headings(table: Table) -> Table:
    """A column headed "arrival" may say how, or when. A date's heading may end with its format."""
    if table.has("arrival") and not table.has("arrival_time"):
        first = as_text(table.cells("arrival")).unique()[:20].to_pylist()
        if any(re.search(r"\d[-/.: ]\w", text) for text in first):
            headings = {**table.headings, "arrival_time": table.heading("arrival"), "arrival": ""}
            table = replace(table, headings=headings)
    for ours in ("arrival_time", "arrival_date"):
        names = {squashed(each) for each in f"{ours} {ALIASES[ours]}".split()} - {""}
        spare = unused_headings(table)
        found = [x for x in spare if squashed(re.sub(r"\(.*\)$", "", x)) in names]
        table = also_named(table, ours, found)
    return table


def _with_mrs(table: Table) -> Table:
    if "mrs" in table.headings:
        return table
    scores = [x for x in unused_headings(table) if re.search(r"mrs|rankin(?!g)", squashed(x))]
    scores = [x for x in scores if not re.search(f"{_BEFORE}|date", squashed(x))]
    at_90_days = [x for x in scores if re.search(_AT_90_DAYS, squashed(x))]
    table = also_named(table, "mrs", at_90_days or scores)
    if scores and not at_90_days:
        warn(
            f'{table.name}: "{table.heading("mrs")}" was taken as the mRS at 90 days. '
            "If it is not, leave it out with --column patients.mrs="
        )
    return table


def _ages(table: Table) -> Array:
    said = stated_unit(table, "age", age_unit_in, "Say which, with FILE#years or FILE#months.")
    unit = said.unit if said else YEARS
    table.note_use("age", unit.name)
    oldest = 125 / float(unit.factor or 1)
    numerals = table.numerals("age", oldest, unit=r"y|yrs?|years?" if unit == YEARS else unit.name)
    if not said and 2 * (numerals.values > oldest).sum() > np.isfinite(numerals.values).sum() > 1:
        raise UserError(
            f"{table.where('age')}: most ages are over 125. If they are "
            "months or days, say so with FILE#months or FILE#days."
        )
    if numerals.unreadable.any():
        top = table.spellings("age").map(_start_of_open_band, float)
        capped = ~np.isnan(top) & numerals.unreadable
        values = np.where(capped, top, numerals.values)
        numerals = replace(numerals, values=values, unreadable=numerals.unreadable & ~capped)
        if capped.any():
            ages = counted(int(capped.sum()), "age")
            warn(f'{table.name}: {ages} given only as "or older", and read as the age stated.')
    return unit.convert(table.checked("age", numerals, 0, oldest, blank_ok=True))


def _start_of_open_band(text: str) -> float:
    """90 for "90+", and NaN for anything but an open band."""
    band = None if text[-1:].isdigit() and text[0].isdigit() else age_band(text)
    return band.start if band and band.last == math.inf else math.nan


def _types_named(text: str) -> list[str | None]:
    return [name for pattern, name in _TYPES.items() if re.fullmatch(pattern, words(text))]


def _stroke_types(table: Table) -> Array:
    types = np.full(len(table.frame), None, object)
    if table.has("stroke_type"):
        spellings = table.spellings("stroke_type")
        wrong = spellings.map(lambda text: is_given(text) and not _types_named(text), bool)
        cause = "is not a type of stroke. Use lvo, non_lvo, ischaemic or ich, or leave it blank."
        table.report_cells(wrong, "stroke_type", cause)
        types = spellings.map(lambda text: next(iter(_types_named(text)), None))
    if table.has("ischaemic"):
        yes, no = _flags(table, "ischaemic")
        cause = "disagrees with the type of stroke. Correct one of them."
        is_ischaemic = pd.Series(types).isin(["lvo", "non_lvo", "ischaemic"]).to_numpy()
        table.report((yes & (types == "ich")) | (no & is_ischaemic), "ischaemic", cause)
        untyped = pd.isna(types)
        types[yes & untyped], types[no & untyped] = "ischaemic", _OTHER
        marked = f'"{table.heading("ischaemic")}" marks {counted(int(yes.sum()), "row")}'
        warn(f"{table.name}: {marked} as ischaemic strokes.")
    if table.has("lvo"):
        yes, no = _flags(table, "lvo")
        types[yes & (pd.isna(types) | (types == "ischaemic"))] = "lvo"
        types[no & (types == "ischaemic")] = "non_lvo"
        if untyped_count := int((no & pd.isna(types)).sum()):
            warn(
                f"{table.name}: {counted(untyped_count, 'row')} without an LVO could be ischaemic "
                'or a haemorrhage, so have no type. Add a column "stroke_type" to say which.'
            )
    return types


def _flags(table: Table, column: str) -> tuple[Array, Array]:
    flags = table.choices(column, YES_NO, "is neither yes nor no.", blank_ok=True)
    return flags.isin([True]).to_numpy(), flags.isin([False]).to_numpy()


def _arrival_modes(table: Table) -> pd.Series:
    meanings = dict(_ARRIVALS)
    if "ambulance" in squashed(table.heading("arrival")):
        meanings |= {text: "ambulance" if yes else "walk_in" for text, yes in YES_NO.items()}
    cause = "is not a way to arrive. Use ambulance or walk_in, or leave it blank."
    return table.choices("arrival", meanings, cause, blank_ok=True)


def _arrival_times(table: Table) -> dict[str, Array]:
    if table.has("arrival_time") and _holds_only_clock_times(table):
        if not table.has("arrival_date"):
            warn(f'{table.name}: "{table.heading("arrival_time")}" has no dates, so is not used.')
            return {}
        days, hours = read_moments(table, "arrival_date")[0], read_clock(table, "arrival_time")
        table.note_use("arrival_date")
        table.note_use("arrival_time")
    else:
        column = "arrival_time" if table.has("arrival_time") else "arrival_date"
        days, hours = read_moments(table, column)
        table.note_use(column)
        table.note_use("has_clock_time")
        if table.has("has_clock_time"):
            hours = np.where(_flags(table, "has_clock_time")[0], np.nan_to_num(hours), math.nan)
        elif not (hours > 0).any():
            # Databases add midnight to a bare date.
            hours = np.full(len(days), math.nan)
    for ours in ("arrival_date", "arrival_time"):
        heading = table.heading(ours)
        if heading in table.uses and squashed(heading) in ("date", "time", "datetime"):
            warn(f'{table.name}: "{heading}" was taken to be that of arrival.')
    seconds = np.round(np.nan_to_num(hours) * 3600).astype("timedelta64[s]")
    return {"arrival_time": days + seconds, "has_clock_time": ~np.isnan(hours) & ~np.isnat(days)}


def _holds_only_clock_times(table: Table) -> bool:
    cells = table.cells("arrival_time")
    if pd.api.types.is_datetime64_any_dtype(cells):
        return False
    texts = as_text(cells).unique()[:1000].to_pylist()
    dated = [
        len(x) > 4 and not re.fullmatch(r"0\.\d+", x) and np.isnan(clock_hours(x)) for x in texts
    ]
    given = [is_given(text) for text in texts]
    return bool(np.logical_and(dated, given).sum() <= sum(given) / 2)
