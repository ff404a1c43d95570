"""Finds a sheet's merged cells and unsaved formulas, which openpyxl leaves out when it streams."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_RECALCULATES = re.compile(rb"fullCalcOnLoad=.(1|true)")


class SheetMarks(NamedTuple):
    # By first row, the column and last row of each range that is merged down. All count from 1.
    merged_down: Mapping[int, list[tuple[int, int]]]
    unsaved: list[str]  # the cells, such as E2, whose formula has never been calculated


def sheet_marks(sheet: Any) -> SheetMarks:
    """`sheet` is of a workbook that openpyxl has opened read-only."""
    from openpyxl.utils import range_boundaries
    from openpyxl.xml.functions import iterparse

    merged_down = defaultdict(list)
    blanks: list[str] = []
    zeros: list[str] = []
    has_results = False
    with sheet._get_source() as source:
        for _, element in iterparse(source):
            if element.tag == f"{_MAIN}c" and element.find(f"{_MAIN}f") is not None:
                saved = element.findtext(f"{_MAIN}v")
                if saved == "0":
                    zeros.append(element.get("r", ""))
                elif saved or (saved == "" and element.get("t") == "str"):
                    has_results = True
                else:
                    blanks.append(element.get("r", ""))
            elif element.tag == f"{_MAIN}mergeCell":
                column, first, _, last = range_boundaries(element.get("ref"))
                if column and first and last and first < last:
                    merged_down[first].append((column, last))
            elif element.tag == f"{_MAIN}row":
                element.clear()
    # Some libraries write 0 for every formula, and ask the spreadsheet to calculate on opening.
    if zeros and not has_results:
        is_asked = _RECALCULATES.search(sheet.parent._archive.read("xl/workbook.xml"))
        blanks += zeros if is_asked else ()
    return SheetMarks(merged_down, blanks)
