"""What goes on the page for each kind of result, and in what order."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import takewhile

from microsim.report.analyses import PASSAGES
from microsim.report.charts import draws, outcomes, planning, sensitivity, value, wards
from microsim.report.charts.flow import flow_figures
from microsim.report.charts.places import map_figures
from microsim.report.charts.spec import Figure
from microsim.report.charts.sweep import sweep_figures
from microsim.report.page import answer, tables
from microsim.report.passage import Passage
from microsim.report.source import Source

Block = Passage | Figure
Maker = Callable[[Source], Iterable[Block]]


@dataclass(frozen=True)
class Section:
    title: str
    makers: tuple[Maker, ...]


def _passages(source: Source) -> list[Passage]:
    own = {"beds": tables.bed_passages, "audit": tables.audit_passages}
    if source.family in own:
        return own[source.family](source)
    return PASSAGES[source.family](source.about, source.tables)


def opening(source: Source) -> list[str]:
    """The sentences before the first table."""
    return list(map(str, takewhile(lambda each: isinstance(each, str), _passages(source))))


def _rest(source: Source) -> list[Passage]:
    return _passages(source)[len(opening(source)) :]


def _analysis(title: str, *figures: Maker) -> tuple[Section]:
    return (Section(title, (opening, *figures, _rest)),)


SECTIONS: dict[str, tuple[Section, ...]] = {
    "run": (
        Section("Value for money", (value.value_figures, answer.frontier_table)),
        Section("Who gains and who loses", (map_figures, value.group_figures, tables.group_tables)),
        Section("From onset to treatment", (flow_figures, outcomes.time_figures)),
        Section("Health", (outcomes.mrs_figures, outcomes.life_figures)),
        Section("Beds and services", (wards.occupancy_figures, tables.ward_tables)),
        Section("Costs", (value.cost_figures, tables.cost_tables)),
        Section("The results in full", (tables.result_tables,)),
    ),
    "beds": _analysis("Beds needed", wards.bed_figures),
    "psa": _analysis("How sure the choice is", draws.draw_figures),
    "tornado": _analysis("One input at a time", sensitivity.tornado_figures),
    "threshold": _analysis("Where the choice flips", sensitivity.threshold_figures),
    "sweep": _analysis("Over a range of inputs", sweep_figures),
    "cases": _analysis("Other cases", sensitivity.case_figures),
    "budget": _analysis("Budget impact", planning.budget_figures),
    "calibrate": _analysis("Calibration", planning.calibration_figures),
    "evas": _analysis("What is worth modelling", planning.evas_figures),
    "audit": _analysis("Checks on the model"),
    "validate": _analysis("Against published figures", planning.validation_figures),
}


def figures_of(source: Source) -> list[Figure]:
    makers = [maker for section in SECTIONS[source.family] for maker in section.makers]
    return [block for maker in makers for block in maker(source) if isinstance(block, Figure)]
