import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from microsim.luck import EvenLuck, KeyedLuck

IDS = np.arange(-50_000, 50_000)


def test_draws_are_uniform():
    assert stats.kstest(KeyedLuck(1, 0).uniform("age", IDS), "uniform").pvalue > 0.001


def test_changing_any_part_of_the_key_gives_unrelated_draws():
    draws = [
        KeyedLuck(1, 0).uniform("a", IDS),
        KeyedLuck(0, 1).uniform("a", IDS),
        KeyedLuck(1, 10).uniform("a", IDS),
        KeyedLuck(11, 0).uniform("a", IDS),
        KeyedLuck(1, 0).uniform("b", IDS),
        KeyedLuck(1, 0).uniform("a", IDS, 1),
        KeyedLuck(1, 0).uniform("a", IDS + len(IDS)),
    ]
    draws.append(np.roll(draws[0], 1))
    assert np.abs(np.corrcoef(draws) - np.eye(len(draws))).max() < 4 / len(IDS) ** 0.5
    assert len(np.unique(draws[:-1])) == len(IDS) * (len(draws) - 1)


@given(st.lists(st.integers(0, 99), min_size=1), st.integers())
def test_a_patients_luck_does_not_depend_on_who_else_is_drawn(patients, seed):
    luck = KeyedLuck(seed, 3)
    everyone = luck.uniform("x", np.arange(100))
    assert (luck.uniform("x", np.array(patients)) == everyone[patients]).all()


def test_even_luck_fills_the_square_more_evenly_than_chance():
    luck, ids = EvenLuck(), np.arange(10_000)
    counts, *_ = np.histogram2d(luck.uniform("a", ids), luck.uniform("b", ids), 10)
    assert counts.std() < 0.4 * 100**0.5
