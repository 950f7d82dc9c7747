"""For a long run, set MICROSIM_FUZZ_EXAMPLES to the number of examples for each test."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microsim as ms
from microsim.analyses.uncertainty.imported.results import read_results
from tests.fuzzing import fuzzing

pytestmark = pytest.mark.filterwarnings("ignore::microsim.ModelWarning")
fuzz = fuzzing(30)

PIECES = "strategy|draw|cost|Cost (£000)|QALYs|effect|DALYs|LYs|cost_a|qalys_a|effect_b|ly_b|c.a"
PIECES += "|e.a|costs1|effects1|Incr cost|cost_a_disc|cost_b_disc|QALYs per 1000|in thousands|£m"
PIECES += '|a|b|a vs b|Mean|Total|0|1|2|-3.5|1,234|1e308|inf|nan|5%|"|(||'
pieces = st.sampled_from(PIECES.split("|")) | st.text(max_size=4)
SOUND = [
    "strategy,cost,qalys|a,1,2|b,3,4",
    "draw,strategy,cost,effect,p|1,a,1,2,5|1,b,3,4,5|2,a,1,2,6|2,b,3,4,6",
    "Results|cost_a,cost_b,qalys_a,qalys_b,p|1,2,3,4,5|2,3,4,5,6",
    "draw,a,b|1,2,3|2,4,5",
    ",cost,qalys|a,1,2|b,3,4",
]


@st.composite
def damaged(draw):
    rows = [row.split(",") for row in draw(st.sampled_from(SOUND)).split("|")]
    for _ in range(draw(st.integers(0, 3))):
        row = draw(st.sampled_from([rows[0], *rows]))
        at = draw(st.integers(0, len(row)))
        row[at : at + draw(st.integers(0, 1))] = draw(st.lists(pieces, max_size=1))
    return "\n".join(",".join(row) for row in rows)


@fuzz
@given(
    st.lists(damaged(), min_size=1, max_size=3),
    st.sampled_from([{}, {}, {}, {"effect": "qalys"}, {"cost": "p"}, {"draw": "strategy"}]),
)
def test_any_cells_give_draws_or_a_users_error(tmp_path, contents, columns):
    files = [tmp_path / name for name in ("costs.csv", "effects.csv", "parameters.csv")]
    for file, content in zip(files, contents, strict=False):
        file.write_bytes(content.encode())
    with suppress(ms.UserError):
        draws = read_results(files[: len(contents)], columns).draws
        cost, effect = draws.metrics["cost"], draws.metrics["effect"]
        assert cost.shape == effect.shape == (len(cost), len(set(draws.strategies)))
        assert np.isfinite([cost, effect]).all()
        assert all(len(each) == len(cost) for each in draws.inputs.values())


UNITS = {"": 1, "(£)": 1, "(£000)": 1e3, "($'000)": 1e3, "(€k)": 1e3, "(thousands)": 1e3}
UNITS |= {"(£m)": 1e6, "(USD millions)": 1e6, "£bn": 1e9, "(pence)": 0.01}
TITLES = ["", "Table 2", "Cost-effectiveness at £20000 per QALY", "1000 draws, 2023/24 prices"]


@fuzz
@given(
    names=st.lists(
        st.sampled_from(["A", "B", "M", "usual care", "Drug 10mg", "SoC", "No.drug", "2"]),
        min_size=2,
        max_size=3,
        unique=True,
    ),
    layout=st.sampled_from(["long", "{kind}_{name}", "{name} {kind}", "{kind} ({name})"]),
    unit=st.sampled_from(list(UNITS)),
    in_title=st.booleans(),
    title=st.sampled_from(TITLES),
    rival=st.sampled_from(["LYs", "Undiscounted QALYs", "Incremental cost", "ICER"]),
    data=st.data(),
)
def test_a_rescaled_retitled_or_reordered_copy_reads_the_same_or_is_refused(
    tmp_path, names, layout, unit, in_title, title, rival, data
):
    right = {name: (1500.0 * (at + 1), 5 + at / 4) for at, name in enumerate(names)}
    cost, effect = np.array(list(right.values())).T
    kinds = {"Cost": cost / UNITS[unit], "QALYs": effect, rival: effect * 2}
    ends = dict.fromkeys(kinds, "") | {"Cost": "" if in_title else f" {unit}"}
    if layout == "long":
        table = {"Strategy": names} | {kind + ends[kind]: kinds[kind] for kind in kinds}
    else:
        table = {
            layout.format(kind=kind, name=name) + ends[kind]: [kinds[kind][at]]
            for kind in kinds
            for at, name in enumerate(names)
        }
    headings = data.draw(st.permutations(list(table)))
    rows = [headings, *zip(*(table[each] for each in headings), strict=True)]
    lines = [title, f"Costs {unit}" if in_title else "", *(",".join(map(str, x)) for x in rows)]
    (tmp_path / "mine.csv").write_text("\n".join(lines), encoding="utf-8")
    with suppress(ms.UserError):
        draws = read_results(tmp_path / "mine.csv", {}).draws
        assert sorted(draws.strategies) == sorted(names)
        found = np.column_stack([draws.metrics["cost"][0], draws.metrics["effect"][0]])
        assert found == pytest.approx(np.array([right[name] for name in draws.strategies]))
