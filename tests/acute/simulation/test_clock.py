import pytest
import simpy
from hypothesis import example, given
from hypothesis import strategies as st

from microsim.acute.simulation.log import Log
from microsim.acute.simulation.simulate import _start_each


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=30).map(sorted))
@example([0.2, 0.9])  # 0.2 + (0.9 - 0.2) is less than 0.9
def test_rounding_never_starts_a_step_before_its_minute(minutes):
    env, started = simpy.Environment(minutes[0]), []
    steps = ((minute, None) for minute in minutes)
    env.process(_start_each(env, Log((), 0), steps, lambda _: started.append(env.now)))
    env.run()
    assert started == pytest.approx(minutes, abs=1e-8)
    assert all(start >= minute for start, minute in zip(started, minutes, strict=True))
