"""For a long run, set MICROSIM_FUZZ_EXAMPLES to the number of examples for each test."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import microsim as ms
from microsim.inputs.table_kinds import load_table
from tests.fuzzing import fuzzing

pytestmark = pytest.mark.usefixtures("quietly")
fuzz = fuzzing(30)

HEADINGS = "age|x|y|Alter|qx|qy|nqx|5qx|mx|lx|ly|ex|yearly_risk|yearly_rate|sex|year|Males|Female"
HEADINGS += "|Total|value|qx (%)|Death rates per 1,000|2019|unit|a,b\\TIME|"
CELLS = "0|1|70|71|75|110|70-74|85+|1 Jahr|Total|0.02|0,5|1.234|1e308|1e-320|-1|inf|nan|2%|90000"
CELLS += '|M|female|2019|2020/22|qx|age|e|.|"|per 1000||'
headings = st.sampled_from(HEADINGS.split("|"))
cells = st.sampled_from(CELLS.split("|")) | st.text(max_size=4)
SOUND = [
    "age,qx,qy|70,0.02,0.01|71,0.03,0.02",
    "year,sex,age,lx,ex|2019,M,70,900,9|2019,M,75,800,7|2019,F,70,950,9|2019,F,75+,900,8",
    "Life table|,Males,,Females,|,qx,mx,qx,mx|2019|70 years,0.02,0.02,0.01,0.01|71+,1,0.1,1,0.1",
    "Men|x,qx,x,qx|68,0.01,70,0.02|69,0.01,,|Women|x,qx,x,qx|68,0.01,70,0.02",
    "age,sex,measure,value|70,M,qx,0.02|70,F,qx,0.01|70,F,ex,17",
]


@st.composite
def damaged(draw):
    rows = [row.split(",") for row in draw(st.sampled_from(SOUND)).split("|")]
    for _ in range(draw(st.integers(1, 4))):
        row = draw(st.sampled_from(rows))
        at = draw(st.integers(0, len(row)))
        row[at : at + draw(st.integers(0, 2))] = draw(st.lists(cells | headings, max_size=2))
    return rows


made_up = st.builds(
    lambda header, rows: header + rows,
    st.lists(st.lists(headings, max_size=5), max_size=3),
    st.lists(st.lists(cells, max_size=5), max_size=5),
)


@fuzz
@given(
    damaged() | made_up,
    st.sampled_from(",;\t "),
    st.sampled_from(["", "", "", "#male", "#2019"]),
    st.sampled_from([{}, {}, {}, {"qx": ""}, {"mx": "qx"}, {"sex": "age"}, {"age": "qx"}]),
)
def test_any_cells_give_risks_or_a_users_error(saved, rows, delimiter, part, columns):
    file = saved("\n".join(delimiter.join(row) for row in rows))
    with suppress(ms.UserError):
        table = load_table("life_table", f"{file}{part}", columns)
        assert table.frame.yearly_risk.between(0, 1).all()
        assert not table.frame.duplicated(["sex", "age_from"]).any()
        assert table.reading.rows > 0


@fuzz
@given(
    start=st.integers(0, 95),
    level=st.floats(0.4, 2.5),
    names=st.sampled_from([("qx", "qy"), ("qx male", "qx female"), ("Men q(x)", "Women q(x)")]),
    unit=st.sampled_from([(1, ""), (100, "(%)"), (1e3, "per 1000"), (1e5, "per 100000")]),
    unit_in=st.sampled_from(["heading", "title", "note"]),
    title=st.sampled_from(["", "Life table 2019", "Males and females", "Isle of Man", "Table 3"]),
    columns=st.permutations(range(3)),
    order=st.permutations(range(4)),
    delimiter=st.sampled_from(",;\t"),
)
def test_a_rescaled_retitled_or_reordered_copy_reads_the_same_or_is_refused(
    saved, start, level, names, unit, unit_in, title, columns, order, delimiter
):
    ages, (scale, named) = range(start, start + 4), unit
    men = [level * (0.0002 + 0.02 * 1.09 ** (age - 70)) for age in ages]
    women = [0.6 * each for each in men]
    header = ["age", *(f"{x} {named}" if unit_in == "heading" else x for x in names)]
    rows = [header, *([ages[at], men[at] * scale, women[at] * scale] for at in order)]
    lines = [title, f"Risks {named}" if unit_in == "title" else ""]
    lines += [delimiter.join(str(row[at]) for at in columns) for row in rows]
    lines += [f"Note: risks {named}" if unit_in == "note" else ""]
    with suppress(ms.UserError):
        frame = load_table("life_table", saved("\n".join(lines))).frame
        assert frame.sex.tolist() == ["female"] * 4 + ["male"] * 4
        assert frame.yearly_risk.tolist() == pytest.approx(women + men)
