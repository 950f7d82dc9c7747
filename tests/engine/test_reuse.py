import pytest
from microsim.populations import england

import microsim as ms
from microsim.analyses.context import AnalysisContext
from microsim.engine.evaluator import Point
from microsim.engine.fingerprint import Fingerprints
from tests.worlds import county, figure

SMALL = {"tables": county(beds=[12, 9, 0]), "patients": 200, "replications": 1}


def stages_run(scenario, points, **options):
    context = AnalysisContext(scenario, SMALL | {"workers": 1, "progress": False} | options)
    with context.running(""):
        found = context.evaluate([Point(), *map(Point, points)])
    return found, dict(context.evaluator.stages.times_run)


def test_prices_utilities_and_discounting_simulate_nothing_again():
    points = [{"evt_cost": 1}, {"utility.2": 0.1}, {"discount_costs": 0}, {"care_cost.4": 1}]
    found, times = stages_run("england", points)
    assert times == {"population": 1, "acute": 3, "lifetime": 3}
    assert len(set(found.means["net_benefit"][:, 0])) == 5


def test_an_input_reruns_only_the_strategies_and_stages_that_it_reaches():
    _, times = stages_run("england", [{"sensitivity": 0.1}, {"death_by_mrs.0": 9}])
    assert times == {"population": 1, "acute": 3 + 1, "lifetime": 3 + 1 + 3}


def test_an_input_that_a_function_reads_as_it_runs_is_not_missed(run):
    class Inputs(england.Inputs):
        oldest = ms.param(70.0, source="a test")

    def strategies(p):
        def by_age(patient, hospitals):
            return patient.area.nearest("evt" if patient.trait("age") < p.oldest else "admits")

        return {"only": england.today(p).replace(routing=by_age)}

    scenario = ms.Scenario(Inputs, strategies)
    found, times = stages_run(scenario, [{"oldest": 90}, {"evt_cost": 1}])
    assert times["acute"] == 2
    alone = run(scenario, set={"oldest": 90}, detail="summary", **SMALL)
    assert found.means["cost"][1, 0] == pytest.approx(figure(alone, "cost").value)
    assert found.means["cost"][1, 0] != found.means["cost"][0, 0]


class Rule:
    def __init__(self, limit):
        self.limit = limit


class Slotted:
    __slots__ = ("limit",)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: lambda: x,
        lambda x: lambda limit=x: limit,
        lambda x: Rule(x),
        lambda x: type("Own", (ms.Journey,), {"limit": x}),
        lambda x: ms.Normal(mean=x, sd=1),
        lambda x: ms.By("sex", {"male": ms.days(x)}),
    ],
)
def test_the_last_digit_of_a_number_shows_wherever_it_is_held(make):
    assert Fingerprints()(make(1.0)) == Fingerprints()(make(1.0))
    assert Fingerprints()(make(1.0)) != Fingerprints()(make(1.0 + 1e-15))


def test_what_cannot_be_seen_into_is_never_taken_for_the_same():
    assert Fingerprints()(Slotted()) != Fingerprints()(Slotted())
