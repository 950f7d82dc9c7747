import csv
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import microsim as ms
from microsim.inputs.reading.formats import limits
from microsim.inputs.reading.formats.files import read_cells
from microsim.inputs.saving import csv_text, save_tables
from microsim.inputs.table_kinds import check_table, load_table

pytestmark = pytest.mark.usefixtures("quietly")

SAMPLES = {
    "hospitals": [
        ["hospital", "name", "level", "latitude", "longitude", "tpa_share", "evt_days"],
        ["007", "Orléans", 3, 47.902, 1.909, 0.125, "Mon-Fri"],
        ["=1+1", "Blois", 2, 47.586, 1.335, 0.08, "all"],
    ],
    "areas": [["area", "strokes_per_year"], ["01", 1200.25], ["02", 3]],
    "incidence": [["sex", "age_from", "yearly_rate"], ["M", 65, 0.0125], ["F", 65, 0.009]],
    "travel": [["area", "007", "b"], ["01", 10.5, 20], ["02", 30, 4.25]],
    "transfers": [["from", "to", "minutes"], ["007", "b", 33.5], ["b", "007", 35]],
    "patients": [
        ["age", "sex", "nihss", "arrival_date", "area"],
        [71.5, "M", 4, "2024-03-04", "01"],
        ["89+", "F", "n/a", "2024-03-25", "02"],
    ],
    "life_table": [["sex", "age", "qx"], ["M", 70, 0.018], ["M", 71, 0.0201], ["F", 70, 0.012]],
}


def as_text(rows, delimiter=",", mark=".", **options):
    text = io.StringIO()
    marked = [[str(x).replace(".", mark) if isinstance(x, float) else x for x in r] for r in rows]
    csv.writer(text, delimiter=delimiter, **options).writerows(marked)
    return text.getvalue()


def as_workbook(rows, engine, **more_sheets):
    content = io.BytesIO()
    options = {"options": {"strings_to_formulas": False}} if engine == "xlsxwriter" else {}
    with pd.ExcelWriter(content, engine=engine, engine_kwargs=options) as book:
        for name, each in {"Sites": rows, **more_sheets}.items():
            pd.DataFrame(each).to_excel(book, sheet_name=name, header=False, index=False)
    return content.getvalue()


def as_xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sites")
    for number, row in enumerate(rows):
        for position, cell in enumerate(row):
            sheet.write(number + 2, position + 1, cell)
    book.save(content)
    return content.getvalue()


RESAVED = {
    "utf-16 tabs": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "utf-16 unmarked": lambda rows: as_text(rows).encode("utf-16-le"),
    "code page": lambda rows: as_text(rows).encode("cp1252"),
    "decimal commas": lambda rows: as_text(rows, ";", ",").encode("utf-8-sig"),
    "quoted decimal commas": lambda rows: as_text(rows, ",", ",", quoting=csv.QUOTE_ALL),
    "old mac": lambda rows: as_text(rows, lineterminator="\r"),
    "title and notes": lambda rows: f"Our data, 2024\n\n{as_text(rows)}\nSource: the board\n",
    "blank rows": lambda rows: as_text(rows, lineterminator="\n,,\n"),
    "spaced": lambda rows: "\n".join("".join(f"{x:>18}" for x in row) for row in rows),
    "single spaces": lambda rows: as_text(rows, " "),
    "xlsx": lambda rows: as_workbook([["Our data"], [], *rows], "xlsxwriter", Notes=[["Draft"]]),
    "ods": lambda rows: as_workbook(rows, "odf"),
    "xls": as_xls,
    "parquet": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).astype(str).to_parquet(),
}


@pytest.mark.parametrize("form", RESAVED)
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_kind_of_table_reads_the_same_however_it_was_saved(read, kind, form):
    clean, resaved = (read(kind, save(SAMPLES[kind])) for save in (as_text, RESAVED[form]))
    assert csv_text(resaved) == csv_text(clean)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_table_as_understood_is_understood_the_same_again(read, tmp_path, kind, ending):
    tidy = read(kind, as_text(SAMPLES[kind]))
    save_tables(tmp_path / f"tidy.{ending}", {"tidy": tidy})
    assert csv_text(check_table(kind, tmp_path / f"tidy.{ending}")) == csv_text(tidy)


IDS = st.text("ab0 1=+-@'\",;é名", min_size=1, max_size=6).filter(lambda x: x == x.strip())


@settings(max_examples=40)
@given(
    st.dictionaries(IDS, st.floats(0, 1e9), min_size=1, max_size=4),
    st.sampled_from(["csv", "xlsx"]),
)
def test_any_ids_and_numbers_come_back_as_they_were_saved(tmp_path_factory, strokes, ending):
    path = tmp_path_factory.getbasetemp() / f"round_trip.{ending}"
    frame = pd.DataFrame(strokes.items(), columns=["area", "strokes_per_year"])
    save_tables(path, {"areas": frame})
    assert dict(check_table("areas", path).values) == strokes


def test_saved_text_is_no_formula_and_negative_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", "@x"], "value": [-1.5, 2]})
    assert csv_text(frame) == "'=name,value\n'=1+1,-1.5\n'@x,2.0\n"
    save_tables(tmp_path / "out.xlsx", {"mine": frame})
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx")["mine"][2]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), (-1.5, "n")]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "14.5"], [1234, 14.5]),
        (["1,234", "14,5"], [1.234, 14.5]),
        (["1.234", "14,5"], [1234, 14.5]),
        (["1.234", "2.000.000"], [1234, 2e6]),
        (["1 234,5", "1'234.5"], [1234.5, 1234.5]),
        (["1,234.50", "£2,000"], [1234.5, 2000]),
    ],
)
def test_the_rest_of_a_column_shows_what_its_marks_mean(read, cells, values):
    frame = read("areas", "area;admissions\na;{}\nb;{}\n".format(*cells))
    assert frame.strokes_per_year.tolist() == values


def test_a_table_of_no_known_kind_keeps_ids_and_reads_percentages(read):
    frame = read("other", "Our costs\n\nid,share,label\n007,12%,x\n010,n/a,y\n")
    assert frame.fillna(-1).values.tolist() == [["007", 0.12, "x"], ["010", -1, "y"]]


def test_one_column_of_names_is_not_split_at_its_spaces(read):
    assert read("other", "ward name\nWard 1\nWard 2\n").values.tolist() == [["Ward 1"], ["Ward 2"]]


def test_cyrillic_in_a_code_page_is_read_with_a_warning(read):
    names = ["Северный район города", "Центральный район города"]
    text = "area,admissions\n{},3\n{},4\n".format(*names)
    with pytest.warns(ms.ModelWarning, match="Windows-1251"):
        assert read("areas", text.encode("cp1251")).area.iloc[0] == "Северный район города"


@pytest.mark.parametrize(("row", "left_out"), [("Total,7", "totals"), ("* estimated", "notes")])
def test_no_row_is_left_out_without_a_warning(read, row, left_out):
    with pytest.warns(ms.ModelWarning, match=f"row 4: left out 1 row of {left_out}"):
        assert len(read("areas", f"area,admissions\na,3\nb,4\n{row}\n")) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('area,admissions,note\na,3,"x\nb,4,y\n', "row 2: a quote is not closed"),
        ("area  beds  admissions\na  1  3\nb  4\nc  2  5\n", "row 3: has fewer cells"),
        ("area,admissions\na,3\nb\n", 'row 3, column "admissions": has no number'),
        ("area,admissions,strokes\na,3,4\n", "could each be .*--column"),
        ("area,cases\na,3\n", "--column areas.strokes_per_year=HEADING"),
        ("area,year,admissions\na,2023,3\na,2024,4\n", "FILE#YEAR"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(read, content, message):
    with pytest.raises(ms.UserError, match=message):
        read("areas", content)


def test_a_part_picks_a_sheet_and_the_error_lists_them(saved):
    header = ["hospital", "level"]
    sheets = as_workbook([header, ["a", 2]], "xlsxwriter", Planned=[[], header, ["a", "IV"]])
    path = saved(sheets, "our #1.xlsx")
    with pytest.raises(ms.UserError, match=r'several sheets.*"Sites", "Planned"'):
        check_table("hospitals", path)
    with pytest.raises(ms.UserError, match='sheet "Planned", row 3, column "level"'):
        check_table("hospitals", f"{path}#planned")
    assert read_cells(f"{path}#Sites", ["level"]).numbers("level").tolist() == [2]


def test_the_hash_tells_apart_the_parts_and_mappings_of_one_file(saved):
    path = saved("area,year,a,admissions\nx,2023,1,2\nx,2024,3,4\n")
    tables = [
        load_table("areas", f"{path}#{year}", columns)
        for year in (2023, 2024)
        for columns in ({"strokes_per_year": "A"}, None)
    ]
    assert [table.frame.strokes_per_year.item() for table in tables] == [1, 2, 3, 4]
    assert len({table.sha256 for table in tables}) == 4


@pytest.mark.parametrize(
    ("limit", "form"),
    [
        ("FILE_BYTES", "old mac"),
        ("ROWS", "old mac"),
        ("COLUMNS", "old mac"),
        ("CELLS", "old mac"),
        ("CELLS", "parquet"),
        ("UNPACKED_WORKBOOK_BYTES", "xlsx"),
        ("SHEET_CELLS", "xls"),
    ],
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, form):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(ms.UserError, match="the limit is 1\\."):
        read("areas", RESAVED[form](SAMPLES["areas"]))


@pytest.mark.parametrize(
    ("engine", "pattern", "replacement"),
    [
        ("xlsxwriter", rb'r="B3"', rb'r="XFD1048576"'),
        ("odf", rb"<table:table-row", rb'<table:table-row table:number-rows-repeated="9000000"'),
    ],
)
def test_a_small_workbook_with_a_vast_extent_is_refused(read, engine, pattern, replacement):
    content = io.BytesIO()
    small = zipfile.ZipFile(io.BytesIO(as_workbook(SAMPLES["areas"], engine)))
    with zipfile.ZipFile(content, "w") as vast:
        for name in small.namelist():
            vast.writestr(name, re.sub(pattern, replacement, small.read(name)))
    with pytest.raises(ms.UserError, match="cells in a sheet, and the limit"):
        read("areas", content.getvalue())
