"""Spreadsheets: xlsx, and the older xls and ods."""

import datetime
import io
import re
import zipfile

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from neuroevo.data.names import find, quote
from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.cells import JOINT, TEXT, Rows, Workbook, check_size
from neuroevo.data.reading.formats.archives import ZIP_MAGIC, as_damage, check_inflation, inflate
from neuroevo.data.reading.formats.delimited import split_lines
from neuroevo.data.reading.formats.spelling import respell
from neuroevo.errors import NeuroevoError
from neuroevo.limits import MAX_SHEET_CELLS

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_DAMAGE = ("The workbook is damaged or locked", "Save it again as xlsx or CSV", CalamineError)
_FILLED_CELL = re.compile(rb"""c [^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>/]*>""")


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_MAGIC, _XLS_MAGIC))


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> Rows | Workbook:
    """The sheet that was asked for, or else all that are visible."""
    with as_damage(*_DAMAGE):
        if data.startswith(ZIP_MAGIC):
            _check_extent(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    if options.sheet is not None:
        wanted = str(options.sheet)
        by_number = wanted not in names and wanted.isdecimal() and 0 < int(wanted) <= len(names)
        place = int(wanted) - 1 if by_number else find(wanted, names, "data.sheet", "sheet")
        return _read_sheet(book, names[place], options, notes)

    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if not visible:
        raise NeuroevoError("The workbook has no visible sheet. Name one in data.sheet.")
    found = Workbook(names, {}, {name: [] for name in visible})
    for name in visible:
        try:
            found.sheets[name] = _read_sheet(book, name, options, found.notes[name])
        except NeuroevoError as error:
            found.sheets[name] = error
    return found


def _check_extent(data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far cell could take all memory."""
    packed = io.BytesIO(data)
    archive = zipfile.ZipFile(packed)
    check_inflation(sum(member.file_size for member in archive.infolist()), len(data))
    for member in archive.infolist():
        rows = columns = 0
        carried = b""
        for chunk in inflate(archive.open(member), packed):
            if cells := _FILLED_CELL.findall(carried + chunk):
                letters, numbers = zip(*cells, strict=True)
                rows = max(rows, *map(int, set(numbers)))
                columns = max(columns, *map(_column_number, set(letters)))
            carried = chunk[-200:]
        check_size(rows, columns)
        if rows * columns > MAX_SHEET_CELLS:
            raise NeuroevoError(
                f"A sheet spans {rows:,} rows by {columns:,} columns; the limit is "
                f"{MAX_SHEET_CELLS:,} cells. Delete stray cells, or save it as CSV."
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _read_sheet(book: CalamineWorkbook, name: str, options: ReadOptions, notes: list[str]) -> Rows:
    with as_damage(*_DAMAGE):
        table = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    if not table:
        raise NeuroevoError(f"Sheet {quote(name)} is empty. Name another in data.sheet.")
    lines = pa.array([JOINT.join(map(_text, row)) for row in table], TEXT)
    if len(table[0]) == 1 and re.search(r"\d[,;\t]", str(table[len(table) // 2][0])):
        return split_lines(lines, options, notes)  # CSV text pasted into one column
    return Rows(respell(lines, options, notes), "", unit="row")


def _text(cell: object) -> str:
    """A cell as text that can be read in one way only."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # not thousands
    if isinstance(cell, datetime.datetime):
        # Spreadsheets add up fractions of days, and drift by milliseconds.
        if (cell.microsecond + 5000) % 1_000_000 < 10_000:
            cell = (cell + datetime.timedelta(milliseconds=5)).replace(microsecond=0)
        return cell.isoformat()
    return str(cell).replace(JOINT, " ")
