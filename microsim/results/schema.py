"""The unit and meaning of every column that microsim writes."""

from microsim.results.analysis_schema import CURRENCY, analysis_field

FORMAT_VERSION = 1
FOLDERS = ("patients", "events", "ledger", "occupancy")
_DAY = "days from the start of the measured period"

_FIELDS: dict[str, tuple[str, str]] = {
    "strategy": ("", "The strategy's name"),
    "replication": ("", "The replication, counted from 0"),
    "patient_id": ("", "The same person under every strategy; never reused by a replication"),
    "entry_day": (_DAY, "Stroke onset, or entry to the model"),
    "age": ("years", "Age at entry"),
    "sex": ("", "male or female"),
    "area": ("", "Where the stroke happened"),
    "region": ("", "The area's region"),
    "stroke_type": ("", "lvo (large-vessel occlusion), non_lvo, ich (haemorrhage), or another"),
    "arrival": ("", "ambulance or walk_in"),
    "onset_known": ("", "Whether staff know the time of onset"),
    "onset_to_call_min": ("minutes", "Onset to the call, or to leaving home"),
    "prognosis": ("", "The quantile at which outcomes are read: 0 is best, 1 is worst"),
    "first_hospital": ("", "The first hospital reached"),
    "last_hospital": ("", "The hospital of discharge or death"),
    "tpa": ("", "Had thrombolysis"),
    "evt": ("", "Had thrombectomy"),
    "stroke_unit": ("", "Spent any time on a stroke unit"),
    "onset_to_door_min": ("minutes", "Onset to the first hospital"),
    "onset_to_needle_min": ("minutes", "Onset to tPA; null without tPA"),
    "onset_to_puncture_min": ("minutes", "Onset to EVT; null without EVT"),
    "door_to_unit_min": ("minutes", "First hospital to a stroke-unit bed; null if never"),
    "general_ward_days": ("days", "Time on a general ward"),
    "stay_days": ("days", "First hospital to discharge or death"),
    "destination": ("", "home, care_home or died; in a bed study, its own"),
    "mrs": ("", "Modified Rankin Scale at 90 days: 0 is no symptoms, 6 is dead"),
    "recurrences": ("", "Recurrent strokes before death or the horizon"),
    "life_years": ("years", "Entry to death or the horizon, undiscounted"),
    "cost": (CURRENCY, "Cost, discounted to the patient's entry"),
    "qalys": ("QALYs", "Quality-adjusted life-years, discounted to the patient's entry"),
    "cost_undiscounted": (CURRENCY, "Cost, undiscounted"),
    "qalys_undiscounted": ("QALYs", "Quality-adjusted life-years, undiscounted"),
    "day": (_DAY, "When it happened; in occupancy, the midnight that starts this day"),
    "event": ("", "What happened"),
    "place": ("", "The hospital where it happened, if any"),
    "state": ("", "The health state that a transition led to"),
    "start_day": (_DAY, "When the item began"),
    "end_day": (_DAY, "When the item ended; the same as start_day for a one-off"),
    "category": ("", "The group of items; health for QALYs"),
    "item": ("", "What was paid for, or the state lived in"),
    "payer": ("", "Who pays; patient for QALYs"),
    "quantity": ("", "1 for a one-off; else time, in the unit of the price, or years for QALYs"),
    "hospital": ("", "The hospital's id"),
    "ward": ("", "The ward"),
    "in_use": ("beds", "Beds in use, warm-up patients included"),
    "waiting": ("patients", "Patients lying elsewhere for want of a bed here"),
    "capacity": ("beds", "The ward's beds; null if unlimited"),
    "metric": ("", "What was averaged"),
    "value": ("that of the metric", "Mean per patient, among those to whom the metric applies"),
    "se": ("that of the metric", "Monte Carlo standard error of the value"),
    "difference": ("that of the metric", "Value less the reference strategy's"),
    "difference_se": ("that of the metric", "Paired Monte Carlo standard error of the difference"),
    "margin": ("that of the metric", "Half the width of the value's 95% interval"),
    "difference_margin": ("that of the metric", "Half the width of the difference's 95% interval"),
    "bed_wait_days": ("days", "Time in any queue for a bed, on a general ward or in another bed"),
    "diverted": ("", "Sent to another hospital for want of a bed"),
    "turned_away": ("", "Left the study for want of a bed"),
    "mean_in_use": ("beds", "Mean number in use"),
    "use": ("", "Mean in use over capacity, while open; for wards with a pool, together"),
    "requests_per_year": ("patients a year", "Those who asked for a place here first"),
    "delayed": ("", "Share of requests that found no place free"),
    "mean_wait_days": ("days", "Mean wait over all requests"),
    "general_ward_days_per_year": ("days a year", "On a general ward for want of a bed here"),
    "blocked_days_per_year": ("days a year", "In an earlier ward's bed for want of one here"),
    "diverted_per_year": ("patients a year", "Sent to another hospital"),
    "turned_away_per_year": ("patients a year", "Never given a place"),
    "returned_per_year": ("patients a year", "Came back here from a level 3 hospital"),
    "beds": ("beds", "The number of beds that the chances are for"),
    "delay_probability": ("", "Chance of finding no bed, if those who do go elsewhere"),
    "wait_probability": ("", "Chance of finding no bed, if those who do wait for one"),
    "outlier_probability": ("", "Chance of finding no bed, if those who do still leave on time"),
    "target": ("", "The greatest acceptable chance of delay"),
    "check": ("", "A check of the audit"),
    "passed": ("", "False if it failed or is a declared quirk; null if it does not apply"),
    "detail": ("", "What the check found"),
    "status": ("", "passed, failed, declared or not applicable"),
    "year": ("years", "Year since entry, from 1; in a budget, the calendar year"),
    "life_years_discounted": ("years", "Life-years, discounted as health is"),
    "nihss": ("", "NIH Stroke Scale, from the registry"),
    "recorded_mrs": ("", "The mRS that the registry gives"),
    "record": ("", "A position in the table of patients"),
    "by": ("", "The column that patients are grouped by"),
    "group": ("", "The patients with this value under the reference"),
    "patients": ("patients", "How many were simulated in the group"),
    "share": ("", "Of all patients, or of all draws"),
    "first_level": ("", "The level of the first hospital"),
    "level": ("", "The hospital's level"),
    "treatment": ("", "neither, tpa, evt or tpa_and_evt"),
    "column": ("", "The column of patients whose spread this is"),
    "latitude": ("degrees", "Of the area"),
    "longitude": ("degrees", "Of the area"),
}
RESERVED = frozenset(
    {"strategy", "replication", "patient_id", "entry_day", "life_years", "cost", "qalys"}
    | {"cost_undiscounted", "qalys_undiscounted", "life_years_discounted"}
)


def count_column(event: str) -> str:
    return "recurrences" if event == "recurrence" else f"{event}_count"


def field_metadata(name: str, currency: str, table: str = "") -> dict[str, str]:
    """Name the `table` if it is an analysis's."""
    own = analysis_field(table, name, _FIELDS) if table else None
    unit, meaning = own or _FIELDS.get(name) or _by_pattern(name)
    return {"unit": currency if unit == CURRENCY else unit, "description": meaning}


def _by_pattern(name: str) -> tuple[str, str]:
    if name.startswith("share_"):
        return "", f"Share of patients in state {name.removeprefix('share_')} at the year's end"
    if name.endswith("_se"):
        return "", f"Monte Carlo standard error of {name.removesuffix('_se')}"
    if name.startswith("beds_for_"):
        return "beds", f"The fewest at which {name.removeprefix('beds_for_')}_probability is met"
    if name[:1] == "p" and name[1:].isdigit():
        return "beds", f"The number in use is at most this for {name[1:]}% of the time"
    if name.endswith("_count"):
        return "", f"Times that {name.removesuffix('_count')} happened"
    unit = {"min": "minutes", "days": "days"}.get(name.rpartition("_")[2], "")
    return unit, "One of the population's traits"
