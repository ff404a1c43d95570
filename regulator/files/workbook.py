"""Rows of cells from an .xlsx workbook, as the text that a CSV file would hold."""

import csv
import io
import logging
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from regulator.errors import InputError
from regulator.files.clock import clock_text
from regulator.files.delimited import HEADER_SEARCH_LINES, Delimited, find_header
from regulator.files.header import Wanted
from regulator.files.sheet_marks import SheetMarks, sheet_marks
from regulator.files.source import MIB, Source, bytes_source, check_expansion

MAX_SHEET_BYTES = 256 * MIB  # as text, which is held in memory
_MAX_ROWS = 1_048_576  # the format's own limit

log = logging.getLogger(__name__)


def is_workbook(source: Source) -> bool:
    if not source.starts_with(b"PK\x03\x04"):
        return False
    with source.opened() as stream:
        try:
            members = zipfile.ZipFile(stream).infolist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return False
    check_expansion(source.name, source.size_bytes, sum(each.file_size for each in members))
    return any(each.filename == "xl/workbook.xml" for each in members)


class Workbook(Delimited):
    """The visible sheet that has the most wanted columns."""

    row_noun = "row"

    def __init__(self, source: Source, wanted: Wanted) -> None:
        import openpyxl  # slow to import, and seldom needed

        with source.opened() as stream, warnings.catch_warnings(action="ignore"):
            try:
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
                sheets = [each for each in book.worksheets if each.sheet_state == "visible"]
                sheet = _choose(sheets, wanted, source.name)
                name = f"{source.name}, sheet {sheet.title!r}" if sheets[1:] else source.name
                content = _content(sheet, name)
            except InputError:
                raise
            except Exception as error:  # openpyxl lets through whatever its parsers raise
                raise InputError(f"{source.name}: a damaged workbook ({error})") from error
        super().__init__(bytes_source(name, content), wanted, "utf-8")


def _choose(sheets: list[Any], wanted: Wanted, name: str) -> Any:
    headers = {
        sheet: find_header(list(islice(_lines(_rows(sheet)), HEADER_SEARCH_LINES)), ",", wanted)[2]
        for sheet in sheets
    }
    best = max(sheets, key=lambda sheet: (wanted.found(headers[sheet]), headers[sheet].width > 1))
    for other in sheets:
        if other is not best and headers[other].columns == headers[best].columns != ():
            raise InputError(
                f"{name}: the sheets {best.title!r} and {other.title!r} have the same columns; "
                "join them, or hide all but one"
            )
    return best


def _content(sheet: Any, name: str) -> bytes:
    marks = sheet_marks(sheet)
    if marks.unsaved:
        log.warning(
            "%s: formulas have no saved value, and are read as blank (%d, from cell %s). "
            "Open the workbook in a spreadsheet program and save it again.",
            *(name, len(marks.unsaved), marks.unsaved[0]),
        )
    content = bytearray()
    for number, line in enumerate(_lines(_as_shown(_rows(sheet), marks)), 1):
        content += line.encode()
        if len(content) > MAX_SHEET_BYTES or number > _MAX_ROWS:
            raise InputError(
                f"{name}: a sheet is limited to {_MAX_ROWS:,} rows and "
                f"{MAX_SHEET_BYTES // MIB} MiB of text; save it as CSV"
            )
    return bytes(content)


def _rows(sheet: Any) -> Iterable[Sequence[object]]:
    sheet.reset_dimensions()  # some programs record the wrong ones
    rows: Iterable[Sequence[object]] = sheet.iter_rows(values_only=True)
    return rows


def _as_shown(rows: Iterable[Sequence[object]], marks: SheetMarks) -> Iterator[Sequence[object]]:
    """A cell that is merged down gives its value to each of its rows that holds anything else."""
    from openpyxl.utils import get_column_letter

    unsaved = set(marks.unsaved)
    merged: dict[int, tuple[int, object]] = {}  # by column: the last row, and the value
    for number, row in enumerate(rows, 1):
        values = {column: value for column, value in enumerate(row, 1) if value is not None}
        if unsaved:
            values = {
                column: value
                for column, value in values.items()
                if f"{get_column_letter(column)}{number}" not in unsaved
            }
        for column, last in marks.merged_down.get(number, ()):
            merged[column] = last, values.get(column)
        if values:
            values |= {column: value for column, (last, value) in merged.items() if number <= last}
        yield [values.get(column) for column in range(1, max([len(row), *values]) + 1)]


def _lines(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """One line for each row, so that messages give the row's own number."""
    for values in rows:
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(map(_text, values))
        yield line.getvalue()


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case datetime():  # stored as a fraction of a day, so a little off the second
            return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
        case time():
            seconds = value.second + value.microsecond / 1e6
            return clock_text(value.hour * 3600 + value.minute * 60 + seconds)
        case timedelta():
            return clock_text(value.total_seconds())
        case float() if value.is_integer():
            return str(int(value))
    return " ".join(str(value).splitlines())
