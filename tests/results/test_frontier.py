import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microsim.results.frontier import frontier


def test_several_strategies_in_a_row_can_be_extendedly_dominated():
    found = frontier("abcde", [0, 10, 21, 33, 40], [0, 1, 2, 3, 8])
    assert found.status.tolist() == ["frontier", *["extendedly dominated"] * 3, "frontier"]
    assert found.icer.dropna().tolist() == [5]


def test_of_two_with_the_same_effect_the_dearer_is_dominated():
    found = frontier("abc", [0, 10, 11], [0, 0.3, 0.1 + 0.2])
    assert found.status.tolist() == ["frontier", "frontier", "dominated"]
    assert found.icer.max() == pytest.approx(10 / 0.3)


@given(st.lists(st.tuples(st.integers(-8, 8), st.integers(-8, 8)), min_size=1, max_size=7))
def test_the_frontier_holds_whatever_is_best_at_some_willingness_to_pay(points):
    costs, effects = np.array(points).T
    prices = [c / e for c in range(1, 17) for e in range(1, 17)] + [1e-3, 1e3]
    benefit = np.outer(prices, effects) - costs
    ever_best = (benefit > benefit.max(axis=1, keepdims=True) - 1e-9).any(axis=0)
    found = frontier(range(len(points)), costs, effects).sort_values("strategy")
    assert (found.status == "frontier").tolist() == ever_best.tolist()
    assert (found.icer.dropna() > 0).all()
