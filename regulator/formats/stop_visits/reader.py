"""Reads a table of stop visits one service day at a time, holding few of them in memory."""

import itertools
import pickle
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import fields
from datetime import date
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import IO, Any

from regulator.errors import InputError
from regulator.files.header import Wanted
from regulator.files.source import Progress, Source, as_source
from regulator.files.table import DETECT, TableOptions, read_table
from regulator.formats.stop_visits.rows import (
    UnusableRowError,
    VisitParser,
    check_columns,
    wanted_columns,
)
from regulator.formats.stop_visits.trips import own_visits, read_trips_performed
from regulator.formats.stop_visits.visit import Visit
from regulator.formats.stop_visits.visits import tidy_day
from regulator.line.timetable import Timetable
from regulator.line.trip_names import TripNames

# One day is held in memory. All of New York's subway makes about 250,000 calls a day.
MAX_VISITS_A_DAY = 1_000_000
# The share of the progress bar for reading; the rest passes as the caller works through the days.
_READING_SHARE = 0.4
# About 10 MB, and a week of a typical line.
_VISITS_HELD = 25_000


def read_stop_visits(
    path: Path | Source,
    timetable: Timetable,
    skipped: Counter[str],
    *,
    mapping: Mapping[str, str] | None = None,
    options: TableOptions = DETECT,
    trips_performed: Path | None = None,
    progress: Progress = lambda fraction: None,
) -> Iterator[tuple[date, list[Visit]]]:
    """Each service day in date order, with its visits in order of time.

    `mapping` gives the file's heading for any of `COLUMNS`. Rows that cannot be used are counted in
    `skipped`, as are other routes' trains. Stops of other lines are not filtered out.
    """
    source = as_source(path)
    wanted = wanted_columns(mapping or {})
    names = TripNames(timetable)
    performed = read_trips_performed(trips_performed, timetable, options) if trips_performed else {}
    with tempfile.TemporaryFile() as spill:
        days = VisitsByDay(spill)
        for visit in _visits(
            source,
            wanted,
            timetable,
            options,
            skipped,
            lambda fraction: progress(fraction * _READING_SHARE),
        ):
            days.add(visit)
            if days.counts[visit.service_date] > MAX_VISITS_A_DAY:
                raise InputError(
                    f"{source.name}: {visit.service_date} has more than the limit of "
                    f"{MAX_VISITS_A_DAY:,} rows; keep only one line's"
                )
        left = total = days.counts.total()
        any_usable = False
        for day, count in sorted(days.counts.items()):
            own = own_visits(days.take(day), performed, names, skipped)
            if visits := tidy_day(own, timetable, skipped):
                any_usable = True
                yield day, visits
            left -= count
            progress(1 - (1 - _READING_SHARE) * left / total)
    if not any_usable:
        raise _nothing_usable(source.name, skipped)


def _visits(
    source: Source,
    wanted: Wanted,
    timetable: Timetable,
    options: TableOptions,
    skipped: Counter[str],
    progress: Progress,
) -> Iterator[Visit]:
    read = partial(
        read_table,
        source,
        wanted.required,
        wanted.optional,
        aliases=wanted.aliases,
        options=options,
    )
    rows = read(skipped=skipped, progress=progress)
    if (first := next(rows, None)) is None:
        return
    check_columns(first, source.name)
    parser = VisitParser(first, timetable, lambda: read(skipped=Counter()))
    examples: dict[str, InputError] = {}
    any_usable = False
    for row in itertools.chain([first], rows):
        try:
            visit = parser.visit(row)
        except UnusableRowError as unusable:
            reason, example = unusable.args
            skipped[reason] += 1
            examples.setdefault(reason, example)
        else:
            any_usable = True
            yield visit
    if not any_usable:
        example = examples[max(examples, key=skipped.__getitem__)]
        raise InputError(f"{_nothing_usable(source.name, skipped)}. For example, {example}")


def _nothing_usable(name: str, skipped: Counter[str]) -> InputError:
    reasons = ", ".join(f"{count} {reason}" for reason, count in skipped.most_common())
    return InputError(f"{name}: no row can be used ({reasons or 'it has none'})")


_as_tuple = attrgetter(*(field.name for field in fields(Visit)))


class VisitsByDay:
    """Groups visits by service day. Each is written to `spill` and read back at most once."""

    def __init__(self, spill: IO[bytes]) -> None:
        self.counts: Counter[date] = Counter()
        self._spill = spill
        self._offsets: dict[date, list[int]] = {}
        self._held: dict[date, list[tuple[Any, ...]]] = {}
        self._held_count = 0

    def add(self, visit: Visit) -> None:
        self.counts[visit.service_date] += 1
        self._held.setdefault(visit.service_date, []).append(_as_tuple(visit))
        self._held_count += 1
        if self._held_count == _VISITS_HELD:
            for day, records in self._held.items():
                self._offsets.setdefault(day, []).append(self._spill.tell())
                pickle.dump(records, self._spill)
            self._held, self._held_count = {}, 0

    def take(self, day: date) -> Iterator[Visit]:
        """The day's visits. Nothing may be added after this."""
        for offset in self._offsets.pop(day, ()):
            self._spill.seek(offset)
            yield from (Visit(*record) for record in pickle.load(self._spill))
        yield from (Visit(*record) for record in self._held.pop(day, ()))
