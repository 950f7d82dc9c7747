"""The patients' flow from arrival to destination, as bands as thick as their shares."""

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.spec import Figure, layer, upto
from microsim.report.palette import MUTED
from microsim.report.stored_result import StoredResult

_STEPS = {
    "arrival": "Arrival",
    "first_level": "First hospital",
    "treatment": "Treatment",
    "destination": "Destination",
}
_NAMES = {
    **{"ambulance": "Ambulance", "walk_in": "Walk-in"},
    **{"3": "Level 3", "2": "Level 2", "1": "Level 1"},
    **{"tpa_and_evt": "tPA and EVT", "evt": "EVT only", "tpa": "tPA only", "neither": "Neither"},
    "home": "Home",
}
_EVERYONE, _GAP, _BAR = 170, 27, 0.05
_MOST_STRATEGIES = 4


def flow_figures(run: StoredResult) -> Iterator[Figure]:
    if "flow" not in run.tables:
        return
    flow = run.tables["flow"].astype({"first_level": str})
    caption = (
        "Bands are as thick as their share of all patients. Level 3 hospitals are the most "
        "specialised. tPA is thrombolysis, and EVT is thrombectomy."
    )
    for name in run.strategies if len(run.strategies) <= _MOST_STRATEGIES else [run.reference]:
        drawn = _bands(flow[flow["strategy"] == name], run.colours[name])
        yield Figure(f"flow_{name}", f"The patients' path, under {name}", caption, drawn)
        caption = "Drawn in the same way, and to the same scale."


def _named(stop: str) -> str:
    return _NAMES.get(stop, stop.replace("_", " ").capitalize())


def _stops(flow: pd.DataFrame) -> pd.DataFrame:
    """Heights are in pixels, from the top."""
    rows, order = [], {name: k for k, name in enumerate(_NAMES)}
    for x, step in enumerate(_STEPS):
        shares, top = flow.groupby(step)["share"].sum(), 0.0
        for name in sorted(shares.index, key=lambda k: (k == "died", order.get(k, len(order)))):
            share, top = shares[name], top + _GAP
            text = f"{_named(name)}: {share:.{0 if share >= 0.1 else 1}%}"
            rows.append((step, name, share, x, x + _BAR, top, top + share * _EVERYONE, text))
            top += share * _EVERYONE
    columns = ["step", "name", "share", "x", "right", "top", "bottom", "text"]
    return pd.DataFrame(rows, columns=columns)


def _ribbons(flow: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    rows, tops = [], stops.set_index(["step", "name"])["top"].to_dict()
    for x, (before, after) in enumerate(pairwise(_STEPS)):
        shares = flow.groupby([before, after])["share"].sum()
        leaving, reaching = dict(tops), dict(tops)
        for start, end in sorted(
            shares.index, key=lambda k: (tops[before, k[0]], tops[after, k[1]])
        ):
            share, left, right = shares[start, end], leaving[before, start], reaching[after, end]
            tip = f"{_named(start)} to {_named(end)}: {share:.1%}"
            for along, top in ((_BAR, left), (0.4, left), (0.65, right), (1, right)):
                rows.append((f"{x} {start} {end}", x + along, top, top + share * _EVERYONE, tip))
            leaving[before, start] += share * _EVERYONE
            reaching[after, end] += share * _EVERYONE
    return pd.DataFrame(rows, columns=["ribbon", "x", "top", "bottom", "tip"])


def _bands(flow: pd.DataFrame, colour: str) -> spec.Spec:
    stops = _stops(flow)
    height = float(stops["bottom"].max())
    x = spec.amount("x", domain=[0, len(_STEPS) - 1 + _BAR], nice=False) | {"axis": None}
    y = spec.amount("top", domain=[-12, height], nice=False, reverse=True) | {"axis": None}
    down = {"x": x, "y": y, "y2": upto("bottom")}
    band = {"interpolate": "basis", "color": colour, "opacity": 0.22}
    headings = pd.DataFrame({"x": range(len(_STEPS)), "top": 0, "text": list(_STEPS.values())})
    align = f"datum.x == 0 ? 'left' : datum.x == {len(_STEPS) - 1} ? 'right' : 'center'"
    above = {"dy": -7, "align": {"expr": align}, "dx": {"expr": "datum.x * 2"}}
    words = {"x": x, "y": y, "text": upto("text")}
    return spec.chart(
        layer(_ribbons(flow, stops), "area", band, detail=upto("ribbon"), **down),
        layer(stops.assign(tip=stops["text"]), "rect", {"color": colour}, x2=upto("right"), **down),
        layer(stops, "text", above, **words),
        layer(headings, "text", above | {"color": MUTED, "fontWeight": "bold"}, **words),
        height=height + 12,
    )
