"""Work that could never finish is refused before it starts."""

import pytest

import microsim as ms
from microsim import limits
from tests.worlds import cohort, model_of

HUGE = 10**12


@pytest.mark.parametrize(
    "line",
    [
        f"run illness_death --patients {HUGE}",
        f"run illness_death --replications {HUGE}",
        "run illness_death --patients 100000000 --replications 1000",
        "run illness_death --set horizon=1e9",
        "run devon_beds --patients 50000000",
        "beds devon_beds --patients 50000000",
        "audit devon_beds --patients 50000000",
        f"psa sick_sicker --draws {HUGE}",
        f"budget sick_sicker --years {HUGE}",
    ],
)
def test_a_size_past_its_limit_is_refused_and_leaves_nothing(cli, tmp_path, line):
    status, _, errors = cli(*line.split())
    assert status == 2 and "The limit is" in errors
    assert not list(tmp_path.rglob("*.*"))


@pytest.mark.parametrize("horizon", [{}, {"horizon": ms.years(1)}])
def test_a_cycle_of_one_second_is_refused(run, horizon):
    death = ms.Transition("ill", "dead", ms.rate(0.1))
    with pytest.raises(ms.UserError, match="1,000,000 cycles"):
        run(cohort(model_of(death, cycles=ms.Cycles(ms.minutes(1 / 60))), **horizon))


def swapping(rate):
    moves = (ms.Transition(*pair, ms.rate(rate), event="swap") for pair in ("ab", "ba"))
    return cohort(model_of(*moves), horizon=ms.years(1))


def test_an_endless_loop_is_found_by_a_few_patients_before_all_fill_the_memory(run, monkeypatch):
    monkeypatch.setattr(limits, "EVENTS_FOR_A_PATIENT", 1000)
    monkeypatch.setattr(limits, "EVENTS_AT_ONCE", 300 * 2000)
    with pytest.raises(ms.UserError, match=r"1,000 transitions.*Check the units"):
        run(swapping(1e9), patients=2000)


def test_many_events_within_the_limit_are_all_counted(run):
    swaps = run(swapping(500), patients=100, detail="patients").patients().swap_count
    assert swaps.mean() == pytest.approx(500, abs=4 * 5**0.5)
