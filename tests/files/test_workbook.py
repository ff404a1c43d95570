import io
import re
import zipfile
from datetime import UTC, date, datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from regulator.errors import InputError
from regulator.files.source import bytes_source
from regulator.files.table import read_table
from tests.support.workbooks import workbook_bytes


def rows(content, required=("stop",)):
    return list(read_table(bytes_source("t.xlsx", content), required))


def test_cells_keep_their_kinds():
    moment = datetime(2024, 2, 7, 8, 0, 59, 999_000)  # noqa: DTZ001
    cells = {
        "stop": 70045.0,
        "km": 1.234,
        "day": date(2024, 2, 7),
        "at": moment,
        "clock": time(6, 30, 5),
        "late": timedelta(hours=25, minutes=10),
        "name": 'Sé, "north"\nside',
    }
    [row] = rows(workbook_bytes(Sheet=[list(cells), list(cells.values())]))
    assert (row.text("stop"), row.number("km"), row.date("day")) == ("70045", 1.234, cells["day"])
    assert row.instant_s("at", UTC) == datetime(2024, 2, 7, 8, 1, tzinfo=UTC).timestamp()
    assert (row.clock_s("clock"), row.clock_s("late")) == (23_405, 90_600)
    assert row.text("name") == 'Sé, "north" side'


def test_the_table_is_found_behind_a_cover_sheet_and_below_a_title():
    log = [["February"], [], ["Stop", "km"], ["A", "far"]]
    [row] = rows(workbook_bytes(Cover=[["Read", "me"], ["first", "please"]], Log=log))
    with pytest.raises(InputError, match=r"t\.xlsx, sheet 'Log', row 4: km 'far' is not a number"):
        row.number("km")


def test_a_second_sheet_of_the_same_table_is_not_dropped_in_silence():
    table = [["stop", "km"], ["A", 1]]
    with pytest.raises(InputError, match="sheets 'Mon' and 'Tue' have the same columns"):
        rows(workbook_bytes(Mon=table, Tue=table))


def test_a_cell_in_the_far_corner_does_not_fill_the_sheet():
    book = openpyxl.Workbook()
    book.active.append(["stop", "km"])
    book.active["XFD2000"] = 1
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match="row 2000: 16384 values under a header of 2"):
        rows(content.getvalue())


@pytest.mark.parametrize(
    ("text", "message"),
    [("<", "a damaged workbook"), (" " * 20_000_000, "expands to more than")],
    ids=["damaged", "bomb"],
)
def test_a_bad_workbook_is_refused(text, message):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", text)
    with pytest.raises(InputError, match=message):
        rows(content.getvalue())


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def book_of(*cells):
    book = openpyxl.Workbook()
    for row in cells:
        book.active.append(row)
    return book


def test_a_cell_merged_down_holds_for_each_of_its_rows():
    book = book_of(["trip", "stop", "train"], ["T0", "A", "V"], [None, "B"], [None, "C"])
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("C2:C9")
    found = [[row.text(column) for column in row.columns] for row in rows(saved(book))]
    assert found == [["T0", "A", "V"], ["T0", "B", "V"], ["", "C", "V"]]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH], ids=["1900", "1904"])
def test_a_time_past_24_hours_is_read_in_either_date_system(epoch):
    book = book_of(["stop", "at"], ["A", 25.5 / 24])
    book.epoch, book.active["B2"].number_format = epoch, "hh:mm:ss"
    assert rows(saved(book))[0].clock_s("at") == 25.5 * 3600


@pytest.mark.parametrize(
    ("cell", "text", "warns"),
    [
        ('<c r="B2"><f>1+1</f><v/></c>', "", True),
        ('<c r="B2"><f>1+1</f><v>0</v></c>', "", True),
        ('<c r="B2"><f>1+1</f><v>2</v></c>', "2", False),
        ('<c r="B2" t="str"><f>""</f><v></v></c>', "", False),
    ],
    ids=["no value", "a library's 0", "calculated", "calculated as blank"],
)
def test_a_formula_with_no_saved_value_is_blank_with_a_warning(caplog, cell, text, warns):
    source = zipfile.ZipFile(io.BytesIO(saved(book_of(["stop", "km"], ["A", "=1+1"]))))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(name, re.sub('<c r="B2".*?</c>', cell, source.read(name).decode()))
    assert rows(content.getvalue())[0].text("km") == text
    assert ("no saved value, and are read as blank (1, from cell B2)" in caplog.text) == warns
