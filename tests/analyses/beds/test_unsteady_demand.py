"""Beds where demand has peaks, ties or edges."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import microsim as ms
from microsim.analyses.beds.replay import lowest_free_bed, who_waits
from microsim.luck import KeyedLuck
from tests.worlds import erlang_b, figure, study

WINTER = [3, 3, 3] + [1] * 9
STAY = ms.Gamma(mean=ms.days(2), sd=ms.days(2))


def unit(per_year, *wards, traits=None, registry=None, **timing):
    arrivals = ms.Arrivals(rate=ms.rate(per_year), **{"warm_up": ms.days(30)} | timing)
    people = ms.Population(arrivals=arrivals, traits=traits or {}, registry=registry)
    only = ms.Strategy(population=people, acute=ms.BedStudy(wards=wards))
    return ms.Scenario(ms.Inputs, lambda p: {"only": only})


def test_beds_for_a_winter_peak_are_those_of_erlangs_formula_in_each_season(analyse):
    scenario = unit(3000, ms.Ward("ward", stay=STAY), by_month=WINTER)
    plan = analyse(ms.beds, scenario, replications=20)
    summer = 3000 * 2 / 365.25 / 1.5
    lost = {n: (erlang_b(n, 3 * summer) + erlang_b(n, summer)) / 2 for n in range(20, 50)}
    assert abs(plan.demand.beds_for_delay[0] - min(n for n in lost if lost[n] <= 0.05)) <= 1
    assert (np.diff(plan.beds.delay_probability) <= 0).all()
    assert "seasons" in plan.cautions[0]


@pytest.mark.parametrize(
    "timing",
    [
        {"by_weekday": [6, 1, 1, 1, 1, 0, 0]},
        {"by_hour": [0] * 8 + [1] * 3 + [0] * 13},
        {"growth": 0.9},
    ],
    ids=["weekday", "hour", "growth"],
)
@pytest.mark.parametrize(
    ("when_full", "meaning"), [("turn_away", "delay"), ("wait", "wait"), ("outlie", "outlier")]
)
def test_a_run_with_the_advised_beds_delays_as_many_as_was_said(
    analyse, run, timing, when_full, meaning
):
    ward = ms.Ward("ward", stay=ms.Gamma(mean=ms.hours(20), sd=ms.hours(10)), when_full=when_full)
    plan = analyse(ms.beds, unit(1500, ward, **timing), replications=2)
    beds = int(plan.demand[f"beds_for_{meaning}"][0])
    said = plan.beds.set_index("beds")[f"{meaning}_probability"]
    limited = run(unit(1500, replace(ward, beds=beds), **timing), replications=2, detail="summary")
    assert limited.wards.delayed[0] == pytest.approx(said[beds], abs=0.003)
    assert said[beds] <= 0.05 < said[beds - 1]


@pytest.mark.parametrize(
    ("together", "stay", "needed"),
    [(4, ms.hours(5), 4), (1, ms.days(1), 1), (2, ms.days(2), 4), (3, ms.days(0), 1)],
)
def test_those_who_come_together_see_each_other_and_a_bed_just_left_is_free(
    analyse, run, together, stay, needed
):
    times = pd.date_range("2025-03-03 09:20", periods=210, freq="D").repeat(together)
    registry = ms.Registry(pd.DataFrame({"arrival_time": times, "age": 70}))

    def clinic(beds):
        ward = ms.Ward("ward", stay=stay, beds=beds, when_full="turn_away")
        return unit(1, ward, registry=registry)

    plan = analyse(ms.beds, clinic(None))
    assert plan.demand.filter(like="beds_for").iloc[0].tolist() == [needed] * 3
    assert run(clinic(needed), detail="summary").wards.delayed[0] == 0


def test_one_who_stays_no_time_sees_the_beds_in_use(analyse):
    stay = ms.By("kind", {"through": ms.days(0), "admitted": ms.days(4)})
    traits = {"kind": ms.Choice({"through": 0.5, "admitted": 0.5})}
    plan = analyse(ms.beds, study(ms.Ward("ward", stay=stay), traits=traits), patients=40_000)
    assert plan.beds.set_index("beds").delay_probability[3] == pytest.approx(
        erlang_b(3, 2), abs=0.01
    )


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 5)), max_size=25), st.integers(1, 4))
def test_a_replay_agrees_with_a_ward_followed_bed_by_bed(stays, beds):
    stays = sorted(stays, key=lambda stay: stay[0])
    starts, ends = (np.array([s + k * length for s, length in stays], float) for k in (0, 1))
    loss_ward, queue_ward, lost, waited = [0] * beds, [0] * beds, [], []
    for start, length in stays:
        lost.append(min(loss_ward) > start)
        if not lost[-1]:
            loss_ward[np.argmin(loss_ward)] = start + length
        waited.append(min(queue_ward) > start)
        queue_ward[np.argmin(queue_ward)] = max(min(queue_ward), start) + length
    assert (lowest_free_bed(starts, ends) >= beds).tolist() == lost
    assert who_waits(starts, ends, beds).tolist() == waited


def test_short_runs_cover_the_whole_year_and_too_few_say_so(run):
    scenario = unit(3000, ms.Ward("ward", stay=STAY), by_month=WINTER)
    many = run(scenario, patients=300, replications=55, detail="summary")
    assert many.wards.mean_in_use[0] == pytest.approx(3000 * 2 / 365.25, rel=0.04)
    assert not many.manifest["cautions"]
    with pytest.warns(ms.ModelWarning, match="too short to cover the peaks"):
        run(scenario, patients=300, replications=1, detail="summary")


def test_a_tiny_unit_has_its_true_rate(run):
    """A period that ended with the fourth patient would give three quarters of it."""
    wards = run(unit(4, ms.Ward("ward", stay=STAY)), replications=250, detail="summary").wards
    assert wards.requests_per_year[0] == pytest.approx(4, abs=3 * (4 / 250) ** 0.5)


def test_others_are_counted_over_the_same_days_as_the_strokes():
    mimics = ms.Others("mimic", per_stroke=2, by_ambulance=1, admitted=1, stay=ms.days(1))
    arrivals = ms.Arrivals(rate=ms.rate(400, per=ms.days(1)), warm_up=ms.days(1))
    people = ms.Population(arrivals=arrivals, others=[mimics], traits={"arrival": "walk_in"})
    counts = [len(people.draw(500, KeyedLuck(1, k)).counted_others) for k in range(20)]
    assert np.mean(counts) == pytest.approx(1000, rel=0.04)


RANKED = ms.Ward(
    "rehab",
    beds=4,
    stay=ms.Gamma(mean=ms.days(30), sd=ms.days(30)),
    when_full="wait",
    priority=ms.By("kind", {"high": 1, "low": 0}),
)
FIRST = ms.Ward("acute", stay=ms.Gamma(mean=ms.days(40), sd=ms.days(60)), then="rehab")
KINDS = {"kind": ms.Choice({"high": 0.8, "low": 0.2})}


@pytest.mark.parametrize("wards", [[RANKED], [FIRST, replace(RANKED, priority=0)]])
def test_nobodys_wait_depends_on_where_the_run_ends(run, wards):
    scenario = unit(40, *wards, traits=KINDS, warm_up=ms.years(2))
    short, long = (
        run(scenario, patients=n, replications=8, detail="patients").patients() for n in (30, 150)
    )
    same = short.merge(long, on=["replication", "entry_day"])
    assert len(same) == 240 and same.bed_wait_days_x.max() > 100
    assert same.bed_wait_days_x.tolist() == pytest.approx(same.bed_wait_days_y.tolist())


def test_a_wait_that_never_ends_is_cut_with_a_warning(run):
    with pytest.warns(ms.ModelWarning, match="still waiting"):
        results = run(unit(120, RANKED, traits=KINDS), replications=1, detail="summary")
    assert figure(results, "bed_wait_days").value > 365
