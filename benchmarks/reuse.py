"""A tornado over England's prices and utilities, beside one run of the same patients."""

from unittest import mock

import microsim as ms
from benchmarks.timing import quietly, side_by_side
from microsim.engine import reuse

OPTIONS = {"set": {"region": "North East and Cumbria"}, "replications": 2}


def main():
    names = [name for name in ms.list_inputs("england").name if name.endswith("_cost")]
    bars = []

    def tornado():
        keep = lambda found: bars.append(found.tornado.input.nunique())  # noqa: E731
        quietly(ms.tornado, "england", vary=[*names, "utility"], keep=keep, **OPTIONS)

    with mock.patch.object(reuse, "simulate_acute", wraps=reuse.simulate_acute) as acute:
        tornado()
    assert acute.call_count == 3 * 2
    print(f"{bars[0]} bars: the acute phase ran once for each of 3 strategies and 2 replications")
    run, whole = side_by_side(
        lambda: quietly(ms.run, "england", detail="summary", **OPTIONS), tornado
    )
    print(f"its {2 * bars[0] + 1} points take {whole / run:.1f} times as long as one run")
