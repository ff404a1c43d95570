"""Counted passengers in place of the line's usual demand."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from regulator.errors import InputError
from regulator.files.table import TableOptions
from regulator.formats.gtfs.notes import Notes
from regulator.formats.passenger_counts import match_counts, read_passenger_counts
from regulator.line.model import Line

_MOST_NAMES_LISTED = 5


def with_counts(
    line: Line, path: Path, day: date | None, options: TableOptions
) -> tuple[Line, list[str]]:
    """The counts of `day` if the file has them, or else its mean day. Also notes for the user."""
    counts, which, blanks = None, f"on {day}", Notes()
    read = partial(read_passenger_counts, path, line.timetable.zone, options=options, notes=blanks)
    if day:
        with suppress(InputError):  # any other fault is raised again below
            counts = read(day=day)
    if counts is None:
        which = "averaged over its days"
        counts = read()
    demand, unmatched = match_counts(counts, line)
    listed = ", ".join(map(repr, unmatched[:_MOST_NAMES_LISTED]))
    if len(unmatched) == len(counts):
        raise InputError(f"{path}: no station is one of {line.id}'s; it has {listed}")
    notes = [f"Demand is from {path}, {which}. Stations that it lacks keep the line's own."]
    if unmatched:
        notes.append(f"{len(unmatched)} of its stations are not on this line, such as {listed}.")
    return replace(line, demand=demand), notes + blanks.warnings
