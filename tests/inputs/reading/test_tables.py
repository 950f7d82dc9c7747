import math

import pandas as pd
import pytest

import microsim as ms
from tests.worlds import county, england_strategies

AREAS = "area,strokes_per_year\n007,14.5\nNA,3\nSt Mary é,1200.25\n"


@pytest.mark.parametrize(
    "content",
    [
        AREAS,
        AREAS.encode("utf-8-sig"),
        AREAS.encode("utf-16"),
        AREAS.replace("\n", "\r\n"),
        AREAS.replace(",", ";").replace(".", ","),
        AREAS.replace(",", "\t"),
        AREAS.replace(",", " , ").replace("area", "Area").replace("_per_", " per "),
        "Admissions by area,\n\n" + AREAS.replace("\nNA", "\n,\nNA"),
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, content):
    assert read("areas", content).values.tolist() == [
        ["007", 14.5],
        ["NA", 3],
        ["St Mary é", 1200.25],
    ]


def test_a_legacy_encoding_is_read_with_a_warning(read):
    with pytest.warns(ms.ModelWarning, match="Windows-1252"):
        assert read("areas", AREAS.encode("cp1252")).area.iloc[-1] == "St Mary é"


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        (
            "hospitals",
            "hospital,level\na,2\n\nb,IV\n",
            'row 4, column "level": "IV" is not a level',
        ),
        (
            "hospitals",
            "hospital,level\na,2\na,3\n",
            'row 3, column "hospital": "a" is also in row 2',
        ),
        ("hospitals", "hospital,level,beds\na,2,-3\n", 'row 2, column "beds": -3 is impossible'),
        ("hospitals", "hospital,level,beds\na,2,3.5\n", "must be a whole number"),
        ("hospitals", "hospital,levle\na,2\n", 'needs a column "level". Did you mean "levle"'),
        ("hospitals", "hospital,level\nLeeds, General,2\n", "row 2: has more cells"),
        ("areas", 'area,strokes_per_year\na,"1,234"\n', '"1,234" could be thousands'),
        ("areas", "area;strokes_per_year\na;1.234\n", "could be thousands or a decimal"),
        ("travel", "area,a,b\nx,1,4km\n", 'row 2, column "b": "4km" is not a number'),
        ("travel", "area,a,a\nx,1,2\n", 'two columns are headed "a"'),
        ("life_table", "age_from,yearly_rate\n70,23.6\n", "23.6 is impossible"),
        ("areas", "", "is empty"),
        ("areas", "area,strokes_per_year\n", "has no rows"),
        ("areas", b"PK\x03\x04\0", "damaged or locked workbook"),
        ("areas", b"\x89PNG\0\0\0\0", "neither text, a workbook nor Parquet"),
        ("areas", b"PAR1 cut short", "damaged Parquet"),
    ],
)
def test_a_bad_file_is_refused_by_file_row_column_and_cause(read, kind, content, message):
    with pytest.raises(ms.UserError, match=f"^mine.csv.*{message}"):
        read(kind, content)


def test_a_column_that_looks_meant_but_is_not_used_is_a_warning(read):
    with pytest.warns(ms.ModelWarning, match='"stroke beds" is not used. Did you mean "beds"'):
        read("hospitals", "hospital,level,stroke beds\na,Level II,30\n")


def test_a_life_table_of_rates_is_turned_into_risks(read):
    frame = read("life_table", "sex,age_from,yearly_rate\nM,70,0.5\n")
    assert frame.values.tolist() == [["male", 70, pytest.approx(1 - math.exp(-0.5))]]


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        (
            "travel",
            lambda t: t.rename(columns={"district": "distrct"}),
            'row 2, column "hospital": "district" has no column in the travel.*"distrct"',
        ),
        ("travel", lambda t: t.drop(columns="cottage"), "Add a column for it there"),
        ("travel", lambda t: t.iloc[:2], 'row 3, column "area": "moor" has no row'),
        ("transfers", lambda t: t.iloc[1:], '"centre" has no row in the transfers'),
        ("hospitals", lambda t: t.assign(level=1), "no hospital admits strokes"),
        ("hospitals", lambda t: t.assign(tpa="yes"), '"cottage" offers tpa but sends all'),
    ],
)
def test_tables_that_do_not_fit_together_are_refused(table, change, message):
    tables = county()
    tables[table] = change(tables[table])
    with pytest.raises(ms.UserError, match=message):
        england_strategies(tables)


def test_the_order_of_rows_and_columns_in_the_network_changes_nothing(run):
    tables = county()
    shuffled = {name: t if name == "areas" else t.iloc[::-1, ::-1] for name, t in tables.items()}
    first, second = (
        run("england", tables=each, strategies=["triage"], replications=1)
        for each in (tables, shuffled)
    )
    pd.testing.assert_frame_equal(first.patients(), second.patients())
