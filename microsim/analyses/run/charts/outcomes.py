"""How soon patients are treated, how they fare at 90 days, and how long they live."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.spec import Figure, amount, layer, upto
from microsim.report.palette import INK, MRS, NOISE, blues
from microsim.report.stored_result import StoredResult

_TREATMENTS = {
    "onset_to_needle_min": ("needle", "thrombolysis (tPA)"),
    "onset_to_puncture_min": ("puncture", "thrombectomy (EVT)"),
}
_MINUTES_IN_BIN, _MOST_TIMES = 10, 80
_SHOWN_OF_THE_TREATED = 0.99
_NARROWEST_LABELLED = 7
_FEWEST_ALIVE = 0.002


def time_figures(run: StoredResult) -> Iterator[Figure]:
    spread = run.tables.get("spread")
    for column, (name, treatment) in _TREATMENTS.items():
        if spread is None or (own := spread[spread["column"] == column]).empty:
            continue
        shares = own.pivot_table("share", "value", "strategy", "sum", 0)
        starts = np.arange(-_MINUTES_IN_BIN, shares.index.max() + 1, _MINUTES_IN_BIN)
        so_far = shares.reindex(starts, columns=run.strategies, fill_value=0).cumsum()
        last = (so_far >= _SHOWN_OF_THE_TREATED * so_far.iloc[-1]).all(axis=1).argmax()
        so_far = so_far.iloc[: last + 2 : last // _MOST_TIMES + 1]
        rows = pd.DataFrame(
            [
                (strategy, (start + _MINUTES_IN_BIN) / 60, 100 * share)
                for strategy in run.strategies
                for start, share in so_far[strategy].items()
            ],
            columns=["strategy", "hours", "percent"],
        )
        rows = spec.tips(
            rows, lambda r: f"{r.strategy}: {r.percent:.1f}% by {r.hours * 60:.0f} min"
        )
        x = amount("hours", "Hours since onset", nice=False)
        y = amount("percent", "Treated so far, % of all patients")
        drawn = spec.chart(*spec.lines(rows, x, y, spec.by_strategy(run.colours, run.strategies)))
        caption = "A line further left means sooner treatment, and a higher one more treatment."
        if len(so_far.T.round(4).drop_duplicates()) < len(run.strategies):
            caption += " Where strategies are alike, one line hides another."
        yield Figure(f"onset_to_{name}", f"Time to {treatment}", caption, drawn)


def mrs_figures(run: StoredResult) -> Iterator[Figure]:
    spread = run.tables.get("spread")
    if spread is None or (own := spread[spread["column"] == "mrs"]).empty:
        return
    rows = own.sort_values("value")[["strategy"]].assign(
        mrs=own["value"].astype(int).astype(str), percent=100 * own["share"]
    )
    rows["end"] = rows.groupby("strategy")["percent"].cumsum()
    rows["start"], rows["middle"] = rows["end"] - rows["percent"], rows["end"] - rows["percent"] / 2
    rows["label"], rows["text"] = (
        rows["strategy"].map(spec.folded),
        rows["percent"].map("{:.1f}".format),
    )
    labels = [spec.folded(name) for name in run.strategies]
    y = spec.rows_axis(labels)
    y["scale"]["paddingInner"] = 0.25
    bars = layer(
        spec.tips(rows, lambda row: f"{row.strategy}, mRS {row.mrs}: {row.text}%"),
        "bar",
        {"stroke": "white", "strokeWidth": 1},
        x=amount("start", "% of patients", domain=[0, 100]) | {"axis": {"grid": False}},
        x2=upto("end"),
        y=y,
        color=spec.key("mrs", {str(k): each for k, each in enumerate(MRS)}, "mRS", columns=7),
    )
    fits = rows[rows["percent"] >= _NARROWEST_LABELLED]
    place = {"x": amount("middle"), "y": y, "text": upto("text")}
    numbers = [
        layer(fits[(fits["mrs"] > "3") == is_dark], "text", {"color": colour}, **place)
        for is_dark, colour in ((False, INK), (True, "white"))
    ]
    caption = (
        "The modified Rankin Scale runs from 0, no symptoms, to 6, dead. "
        "Those at 0 to 2 live independently."
    )
    by_score = rows.groupby("mrs")["percent"]
    if run.others and (by_score.max() - by_score.min()).max() < 0.2:
        caption += " The bars look alike because no share differs by as much as 2 in 1,000."
    drawn = spec.chart(bars, *numbers, height=spec.rows_height(labels, 40))
    yield Figure("mrs", "Disability at 90 days", caption, drawn, is_wide=True)


def life_figures(run: StoredResult) -> Iterator[Figure]:
    years = run.tables.get("years")
    if years is None or "share_dead" not in years or years["year"].max() < 2:
        return
    last = years["year"][years["share_dead"] < 1 - _FEWEST_ALIVE].max()
    years = years[years["year"] <= (2 if pd.isna(last) else last + 1)]
    yield _survival(run, years)
    states = [name for name in years if name.startswith("share_") and name != "share_dead"]
    usual = years[years["strategy"] == run.reference]
    if len(states := [name for name in states if usual[name].any()]) > 1:
        yield _states(run, usual, states)


def _survival(run: StoredResult, years: pd.DataFrame) -> Figure:
    ends = years["year"].clip(upper=run.about["horizon_years"])
    rows = years[["strategy"]].assign(year=ends, alive=100 * (1 - years["share_dead"]))
    gap = (rows.groupby("year")["alive"].max() - rows.groupby("year")["alive"].min()).max()
    rows = pd.concat([pd.DataFrame({"strategy": run.strategies, "year": 0, "alive": 100}), rows])
    rows = spec.tips(rows, lambda row: f"{row.strategy}, year {row.year:g}: {row.alive:.1f}% alive")
    x, y = spec.whole("year", "Years since entry"), amount("alive", "Alive, %", domain=[0, 100])
    caption = "Counted at the end of each year."
    if run.others and gap < 1:
        caption += " The lines overlap: they are never as much as 1 in 100 patients apart."
    elif len(rows.pivot(index="strategy", columns="year").round(6).drop_duplicates()) < len(
        run.strategies
    ):
        caption += " Some strategies have the same survival, so one line hides another."
    drawn = spec.chart(*spec.lines(rows, x, y, spec.by_strategy(run.colours, run.strategies)))
    return Figure("survival", "Survival", caption, drawn)


def _states(run: StoredResult, years: pd.DataFrame, states: list[str]) -> Figure:
    rows = years.melt("year", [*states, "share_dead"], "state", "share")
    rows["state"] = rows["state"].str.removeprefix("share_")
    rows["end"] = 100 * rows.groupby("year")["share"].cumsum()
    rows["start"] = rows["end"] - 100 * rows["share"]
    rows["left"], rows["right"] = rows["year"] - 0.5, rows["year"] + 0.5
    rows = rows[rows["share"] > 0]
    names = [name.removeprefix("share_") for name in states]
    colours = dict(zip(names, blues(len(names)), strict=True)) | {"dead": NOISE}
    bars = layer(
        spec.tips(rows, lambda row: f"Year {row.year}, {row.state}: {row.share:.1%}"),
        "rect",
        {"stroke": "white", "strokeWidth": 0.3},
        x=spec.whole("left", "Years since entry", zero=False),
        x2=upto("right"),
        y=amount("start", "% of patients", domain=[0, 100]),
        y2=upto("end"),
        color=spec.key("state", colours),
    )
    caption = "The share of patients in each state at the end of each year."
    return Figure("states", f"States of health, under {run.reference}", caption, spec.chart(bars))
