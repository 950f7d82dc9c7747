"""What a workbook holds besides its values: formulas, hidden cells and an epoch."""

import datetime as dt
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import microsim as ms
from microsim.errors import collecting_warnings

pytestmark = pytest.mark.usefixtures("quietly")

SITES = [["hospital", "level", "beds"], ["a", 3, 10], ["b", 2, 4]]
WITH_FORMULA = [*SITES[:2], ["b", 2, "=2+2"]]


def as_bytes(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def is_formula(cell):
    return str(cell).startswith("=")


def by_openpyxl(rows, hide=False, from_1904=False):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["C"].hidden = hide
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    return as_bytes(book)


def by_xlsxwriter(rows, hide=False, from_1904=False, result=0):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        sheet.set_row(2, options={"hidden": hide})
        sheet.set_column(2, 2, options={"hidden": hide})
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(at, column, cell, *([None, result] if is_formula(cell) else []))
    return content.getvalue()


def by_xlwt(rows, hide=False, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Sites")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(at, column, xlwt.Formula(cell[1:]) if is_formula(cell) else cell)
    sheet.row(2).hidden = sheet.col(2).hidden = hide
    return as_bytes(book)


def by_odfpy(rows, hide=False, from_1904=False):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sites")
    if from_1904:
        settings = table.CalculationSettings()
        settings.addElement(table.NullDate(datevalue="1904-01-01"))
        book.spreadsheet.addElement(settings)
    third = "collapse" if hide else "visible"
    sheet.addElement(table.TableColumn(numbercolumnsrepeated=2))
    sheet.addElement(table.TableColumn(visibility=third))
    for at, row in enumerate(rows):
        sheet.addElement(line := table.TableRow(visibility=third if at == 2 else "visible"))
        for cell in row:
            if is_formula(cell):
                line.addElement(table.TableCell(formula=f"of:{cell}"))
            else:
                line.addElement(written := table.TableCell(valuetype="string"))
                written.addElement(text.P(text=str(cell)))
    book.spreadsheet.addElement(sheet)
    return as_bytes(book)


every_writer = pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter, by_xlwt, by_odfpy])


@every_writer
def test_a_formula_with_no_result_is_refused_by_row_and_column(read, write):
    with pytest.raises(
        ms.UserError, match=r'row 3, column "beds": is a formula.*Open the workbook'
    ):
        read("hospitals", write(WITH_FORMULA))


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        ("travel", [["area", "a", "b"], ["x", "=5*2", 50]]),
        ("travel", [["area", "=A2"], ["x", 50]]),
        ("areas", [["area", "admissions"], ["=B2", 50]]),
        ("other", [["arm", "cost"], ["a", "=1+1"]]),
        ("life_table", [["age", "qx"], [70, 0.02], ["=A2+1", 0.03]]),
    ],
)
def test_no_kind_of_table_takes_a_placeholder_for_a_result(read, kind, rows):
    with pytest.raises(ms.UserError, match="never been calculated"):
        read(kind, by_xlsxwriter(rows))


def test_a_formula_is_no_obstacle_with_a_result_or_in_a_column_not_used(read):
    assert read("hospitals", by_xlsxwriter(WITH_FORMULA, result=4)).beds.tolist() == [10, 4]
    rows = [["hospital", "level", "spend"], *WITH_FORMULA[1:]]
    assert read("hospitals", by_openpyxl(rows)).level.tolist() == [3, 2]


def test_a_zero_that_a_spreadsheet_worked_out_is_read(read):
    written = zipfile.ZipFile(io.BytesIO(by_xlsxwriter(WITH_FORMULA)))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as saved:
        for name in written.namelist():
            saved.writestr(name, written.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert read("hospitals", content.getvalue()).beds.tolist() == [10, 0]


@every_writer
@pytest.mark.parametrize("hide", [True, False])
def test_hidden_rows_and_columns_are_read_with_a_warning(read, write, hide):
    with collecting_warnings() as said:
        assert read("hospitals", write(SITES, hide)).beds.tolist() == [10, 4]
    assert len(said) == 2 * hide
    assert ("row 3: read 1 hidden row" in " ".join(said)) == hide
    assert ('1 hidden column with the rest, "beds"' in " ".join(said)) == hide


def test_a_hidden_sheet_is_named_and_read_only_if_picked(read):
    book = openpyxl.load_workbook(io.BytesIO(by_openpyxl(SITES)))
    (old := book.copy_worksheet(book.active)).title = "Old"
    old.sheet_state, old["C2"] = "hidden", 99
    with pytest.warns(ms.ModelWarning, match='1 hidden sheet, "Old"'):
        assert read("hospitals", as_bytes(book)).beds.max() == 10
    assert read("hospitals", as_bytes(book), "#Old").beds.max() == 99


@every_writer
@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45385), (True, 45385 - 1462)])
def test_a_serial_date_counts_from_the_workbooks_own_epoch(read, write, from_1904, serial):
    frame = read("patients", write([["age", "arrival_time"], [70, serial]], from_1904=from_1904))
    assert frame.arrival_time.item() == pd.Timestamp("2024-04-03")


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_time_cell_is_a_drive_under_either_epoch(read, from_1904):
    rows = [["area", "a", "b"], ["x", dt.time(0, 12, 30), dt.timedelta(minutes=75)]]
    frame = read("travel", by_openpyxl(rows, from_1904=from_1904))
    assert frame.values.tolist() == [["x", 12.5, 75]]
