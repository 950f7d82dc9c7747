"""What calamine does not tell of a workbook: what is hidden, its epoch, and unworked formulas."""

import io
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, fromstring, iterparse

Cell = tuple[int, int]
"""A row and a column, each counted from 0."""

_TRUE = ("1", "true")
_MARKED = re.compile(
    rb"""[<:]f[ >/]|hidden=["'][1t]|\sht=["']0["']|formula=|visibility=|null-date"""
)


@dataclass
class SheetMarks:
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    uncalculated: list[Cell] = field(default_factory=list)
    doubtful: list[Cell] = field(default_factory=list)
    """Formulas whose stored result may never have been worked out, or be out of date."""


@dataclass
class Marks:
    sheets: dict[str, SheetMarks] = field(default_factory=lambda: defaultdict(SheetMarks))
    counts_from_1904: bool = False


def read_marks(content: bytes, sheets: Collection[str]) -> Marks:
    if not zipfile.is_zipfile(io.BytesIO(content)) or not content.startswith(b"PK"):
        return _xls_marks(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        is_ods = "content.xml" in archive.namelist()
        return _ods_marks(archive) if is_ods else _xlsx_marks(archive, sheets)


def column_number(letters: str) -> int:
    """1 for "A", and 27 for "AA"."""
    return sum((ord(x) - 64) * 26**place for place, x in enumerate(letters[:9].upper()[::-1]))


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _is_marked(archive: zipfile.ZipFile, member: str) -> bool:
    """Searching is many times faster than parsing, and most sheets have nothing to find."""
    with archive.open(member) as stream:
        end = b""
        while chunk := stream.read(1 << 22):
            if _MARKED.search(end + chunk):
                return True
            end = chunk[-20:]
    return False


def _xlsx_marks(archive: zipfile.ZipFile, sheets: Collection[str]) -> Marks:
    members = {name.casefold().replace("\\", "/"): name for name in archive.namelist()}
    book = list(fromstring(archive.read(members["xl/workbook.xml"])).iter())
    links = fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    options = {k: v for x in book if _tag(x) in ("workbookPr", "calcPr") for k, v in x.items()}
    marks = Marks(counts_from_1904=options.get("date1904") in _TRUE)
    for sheet in (_attributes(each) for each in book if _tag(each) == "sheet"):
        if sheet["name"] in sheets:
            path = targets[sheet["id"]].casefold().lstrip("/").removeprefix("xl/")
            if _is_marked(archive, members[f"xl/{path}"]):
                marks.sheets[sheet["name"]] = _xlsx_sheet(archive, members[f"xl/{path}"], options)
    return marks


def _xlsx_sheet(archive: zipfile.ZipFile, member: str, options: dict[str, str]) -> SheetMarks:
    marks, row = SheetMarks(), 0
    zeros: list[Cell] = []
    others: list[Cell] = []
    with archive.open(member) as stream:
        for _, element in iterparse(stream):
            if _tag(element) == "col" and element.get("hidden") in _TRUE:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                marks.hidden_columns.append(range(first - 1, last))
            elif _tag(element) == "row":
                row = int(element.get("r", row + 1))
                if element.get("hidden") in _TRUE or element.get("ht") == "0":
                    marks.hidden_rows.append(range(row - 1, row))
                for column, result in _formula_results(element):
                    kind = marks.uncalculated if result is None else others
                    (zeros if result == "0" else kind).append((row - 1, column - 1))
                element.clear()
    # A program that writes formulas stores 0 for each, and asks Excel to work them out.
    is_asked = options.get("fullCalcOnLoad") in _TRUE
    if is_asked and not others:
        marks.uncalculated += zeros
    elif is_asked or not others:
        marks.doubtful = zeros
    if options.get("calcMode") == "manual" and options.get("calcOnSave") in ("0", "false"):
        marks.doubtful += others
    return marks


def _formula_results(row: Element) -> Iterator[tuple[int, str | None]]:
    column = 0
    for cell in row:
        letters = cell.get("r", "").rstrip("0123456789")
        column = column_number(letters) if letters else column + 1
        parts = {_tag(part): part.text or "" for part in cell}
        if "f" in parts:
            # A formula may rightly give empty text.
            is_text = "is" in parts or (cell.get("t") == "str" and "v" in parts)
            yield column, parts.get("v") or ("" if is_text else None)


def _ods_marks(archive: zipfile.ZipFile) -> Marks:
    marks, sheet, row, column = Marks(), SheetMarks(), 0, 0
    if not _is_marked(archive, "content.xml"):
        return marks
    with archive.open("content.xml") as stream:
        for _, element in iterparse(stream):
            tag, given = _tag(element), _attributes(element)
            is_hidden = given.get("visibility") in ("collapse", "filter")
            if tag == "null-date":
                marks.counts_from_1904 = given.get("date-value", "").startswith("1904")
            elif tag == "table-column":
                span = range(column, column + int(given.get("number-columns-repeated", 1)))
                sheet.hidden_columns += [span] * is_hidden
                column = span.stop
            elif tag == "table-row":
                span = range(row, row + int(given.get("number-rows-repeated", 1)))
                sheet.hidden_rows += [span] * is_hidden
                sheet.uncalculated += [(row, at) for at in _ods_uncalculated(element)]
                row = span.stop
                element.clear()
            elif tag == "table":
                marks.sheets[given.get("name", "")] = sheet
                sheet, row, column = SheetMarks(), 0, 0
    return marks


def _ods_uncalculated(row: Element) -> Iterator[int]:
    column = 0
    for cell in row:
        given = _attributes(cell)
        if "formula" in given and not len(cell) and not any(x.endswith("value") for x in given):
            yield column
        column += int(given.get("number-columns-repeated", 1))


# The records of an XLS file that matter here, by their names in Microsoft's [MS-XLS].
_FORMULA, _DATE1904, _COLINFO, _BOUNDSHEET, _RECALCID, _ROW = 0x6, 0x22, 0x7D, 0x85, 0x1C1, 0x208


def _xls_marks(content: bytes) -> Marks:
    stream, marks, sheet = _workbook_stream(content), Marks(), SheetMarks()
    starts: dict[int, str] = {}
    position, was_calculated = 0, False
    while position + 4 <= len(stream):
        sheet = marks.sheets[starts[position]] if position in starts else sheet
        kind, size = struct.unpack_from("<HH", stream, position)
        data = stream[position + 4 : position + 4 + size]
        position += 4 + size
        if kind == _DATE1904:
            marks.counts_from_1904 = data[:1] == b"\1"
        elif kind == _BOUNDSHEET:
            name = data[8:].decode("utf-16-le" if data[7] & 1 else "latin-1", "replace")
            starts[int.from_bytes(data[:4], "little")] = name
        elif kind == _ROW and data[12] & 0x20:
            row = int.from_bytes(data[:2], "little")
            sheet.hidden_rows.append(range(row, row + 1))
        elif kind == _COLINFO and data[8] & 1:
            first, last = struct.unpack_from("<HH", data)
            sheet.hidden_columns.append(range(first, last + 1))
        elif kind == _FORMULA and data[6] == 3 and data[12:14] == b"\xff\xff":
            sheet.uncalculated.append(struct.unpack_from("<HH", data))
        elif kind in (_FORMULA, _RECALCID):
            was_calculated = True
    # Empty text is a result like any other, once a spreadsheet has been at the file.
    for sheet in marks.sheets.values() if was_calculated else ():
        sheet.uncalculated.clear()
    return marks


def _workbook_stream(content: bytes) -> bytes:
    """An XLS file is a small file system, of sectors chained by a table ([MS-CFB])."""
    size = 1 << min(content[30], 12)

    def sector(number: int) -> bytes:
        return content[(number + 1) * size : (number + 2) * size]

    def numbers(data: bytes) -> list[int]:
        return list(struct.unpack_from(f"<{len(data) // 4}i", data))

    def chain(first: int, table: list[int]) -> list[int]:
        found: list[int] = []
        while 0 <= first < len(table) and len(found) < len(table):
            found.append(first)
            first = table[first]
        return found

    header = numbers(content[:512])
    table_sectors, more = header[19:], header[17]
    for _ in range(min(header[18], len(content) // size)):
        *listed, more = numbers(sector(more))
        table_sectors += listed
    table = numbers(b"".join(sector(x) for x in table_sectors[: len(content) // size] if x >= 0))

    def read(first: int) -> bytes:
        return b"".join(map(sector, chain(first, table)[: len(content) // size]))

    directory = read(header[12])
    for at in range(0, len(directory), 128):
        if directory[at : at + 18].lower() == "workbook\0".encode("utf-16-le"):
            first, length = struct.unpack_from("<iI", directory, at + 116)
            if length >= header[14]:
                return read(first)[:length]
            # Small streams share one, in pieces of 64 bytes with a table of their own.
            shared = read(struct.unpack_from("<i", directory, 116)[0])
            pieces = chain(first, numbers(read(header[15])))
            return b"".join(shared[64 * x : 64 * x + 64] for x in pieces)[:length]
    return b""
