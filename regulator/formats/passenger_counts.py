"""Entries by station and hour, from gate counts."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, tzinfo
from functools import lru_cache
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from regulator.errors import InputError
from regulator.files.clock import parse_clock_s
from regulator.files.header import name_key
from regulator.files.numbers import parse_number
from regulator.files.row import BadValueError
from regulator.files.table import DETECT, Row, TableOptions, is_total, read_table
from regulator.formats.gtfs.notes import Notes
from regulator.line.demand import Demand
from regulator.line.model import Line
from regulator.line.network import DAY_TURNS_H

Counts = Mapping[str, Sequence[float]]

# Each takes about a kilobyte. A year of 500 stations fits.
MAX_STATION_DAYS = 200_000
_MAX_ENTRIES = 10_000_000  # in one row: more than any station sees in a day
_HOURS = range(24)
_LATEST_HOUR = 47  # hours past 24 are the small hours of a service day
_LONGEST_PERIOD_S = 25 * 3600  # the day on which clocks go back
_PERIOD_STEP_S = 300
_ALIASES = {
    "station": (
        *("station", "station_id", "stop_id", "station_name", "stop_name", "stop"),
        *("station_code", "station_complex", "estação", "estación"),
    ),
    "hour": (
        *("hour", "hour_of_day", "time_period", "time", "period", "interval"),
        *("timestamp", "datetime", "transit_timestamp", "hora", "time_period_start"),
    ),
    "end": ("time_period_end",),
    "entries": (
        *("entries", "entry", "total_entries", "gated_entries", "boardings", "tap_ins", "taps"),
        *("ridership", "passengers", "count", "entradas", "embarques", "passageiros", "pasajeros"),
    ),
    "date": ("date", "service_date", "day", "data", "fecha"),
}
_BLANKS = frozenset({"", "-", "na", "n/a", "nan", "null"})
_BLANKS_WARNING = "Blank counts were estimated, or are 0 outside the hours that were counted"
_RANGE_DASH = re.compile("-|–|to")


class _Hour(NamedTuple):
    """One station's rows for one hour of one day."""

    total: float
    rows: int
    blanks: int

    @property
    def entries(self) -> float | None:
        if not self.blanks:
            return self.total
        counted = self.rows - self.blanks
        return self.total * self.rows / counted if counted else None


_NO_ROWS = _Hour(0, 0, 0)


def read_passenger_counts(
    path: Path,
    zone: tzinfo,
    *,
    day: date | None = None,
    options: TableOptions = DETECT,
    notes: Notes | None = None,
) -> dict[str, tuple[float, ...]]:
    """Each station's 24 hourly entries: on `day`, or averaged over the dates that it appears on.

    Rows for the same hour, such as gates or quarter hours, add up. Blank counts are estimated, with
    a warning in `notes`, and a station that has only blanks is left out.
    """
    days_of: dict[str, dict[str, dict[int, _Hour]]] = {}
    station_days = 0
    for row in read_table(
        path, ["station"], ["hour", "entries", "date"], aliases=_ALIASES, options=options
    ):
        station = row.text("station")
        if any(is_total(row.text(column)) for column in _ALIASES):
            continue
        for row_day, hour, entries in _hourly_entries(row, zone, day):
            if not station:
                raise row.error("the station is blank")
            days = days_of.setdefault(station, {})
            station_days += row_day not in days
            hours = days.setdefault(row_day, {})
            total, rows, blanks = hours.get(hour, _NO_ROWS)
            hours[hour] = _Hour(total + (entries or 0), rows + 1, blanks + (entries is None))
        if station_days > MAX_STATION_DAYS:
            raise row.error(f"more than the limit of {MAX_STATION_DAYS:,} station-days")
    counts = {}
    for station, days in days_of.items():
        if entries_per_hour := _mean_day(station, list(days.values()), notes or Notes()):
            counts[station] = entries_per_hour
    if not counts:
        raise InputError(f"{path}: no counts{f' on {day}' if day else ''}")
    return counts


def match_counts(counts: Counts, line: Line) -> tuple[Demand, list[str]]:
    """The line's demand with the counted stations replaced, and the labels that fit no station.

    Labels for one station add up, and one that fits several is shared between them.
    """
    counted: dict[str, list[float]] = {}
    unmatched = []
    for label, entries in counts.items():
        station_ids = _stations_called(label, line)
        if not station_ids:
            unmatched.append(label)
        for station_id in station_ids:
            hours = counted.setdefault(station_id, [0.0 for _ in _HOURS])
            for hour in _HOURS:
                hours[hour] += entries[hour] / len(station_ids)
    entries_per_hour = {
        **line.demand.entries_per_hour,
        **{station_id: tuple(hours) for station_id, hours in counted.items()},
    }
    return replace(line.demand, entries_per_hour=entries_per_hour), unmatched


def _mean_day(station: str, days: Sequence[Mapping[int, _Hour]], notes: Notes) -> tuple[float, ...]:
    """An hour without a row had nobody. A blank is unknown. Empty if every count is blank.

    A blank is taken to be like the hour's other rows, or else that hour of the other days, or else
    between the counted hours on either side.
    """
    if all(hour.rows == hour.blanks for hours in days for hour in hours.values()):
        return ()
    in_order = sorted(_HOURS, key=lambda hour: (hour - DAY_TURNS_H) % 24)
    counted, blank = {}, []
    for place, hour in enumerate(in_order):
        each_day = [hours.get(hour, _NO_ROWS) for hours in days]
        if any(each.blanks for each in each_day):
            notes.warn(_BLANKS_WARNING, f"{station} at {hour:02}:00")
        if any(each.rows > each.blanks for each in each_day):
            counted[place] = fmean(each.entries for each in each_day if each.entries is not None)
        elif any(each.blanks for each in each_day):
            blank.append(place)
    between = np.interp(blank, list(counted), list(counted.values()), left=0, right=0)
    counted |= dict(zip(blank, map(float, between), strict=True))
    return tuple(counted.get(in_order.index(hour), 0.0) for hour in _HOURS)


def _hourly_entries(
    row: Row, zone: tzinfo, only_day: date | None
) -> Iterator[tuple[str, int, float | None]]:
    """The date's text, the hour and its entries. Averaging needs no date to be understood."""
    day_text = row.text("date")
    if row.has("hour") and row.has("entries"):
        hours = _hours("-".join(filter(None, (row.text("hour"), row.text("end")))))
        if hours is None:
            moment = _moment(row, zone)
            hours, day_text = _period(row, moment), day_text or moment.date().isoformat()
        columns = [("entries", hours)]
    else:
        columns = [(heading, hours) for heading in row.headings if (hours := _hours(heading))]
        if not columns:
            raise row.error(
                "the table needs the columns 'hour' and 'entries', or else a column for each "
                f"hour; it has {', '.join(row.headings)[:500]}"
            )
    if only_day and only_day != (
        row.date("date") if row.has("date") else _moment(row, zone).date()
    ):
        return
    for column, hours in columns:
        entries = _entries(row, column)
        for hour, steps in Counter(hours).items():
            yield day_text, hour, None if entries is None else entries * steps / len(hours)


def _moment(row: Row, zone: tzinfo) -> datetime:
    if _hours(row.text("hour")) or not row.has("hour"):
        raise row.error("a day was chosen, but the table has no 'date' column")
    try:
        return datetime.fromtimestamp(row.instant_s("hour", zone), zone)
    except BadValueError:
        raise row.error(
            f"hour {row.text('hour')[:60]!r} is not an hour such as 7, 07:00 or 7-8, "
            "or a date and time"
        ) from None


def _period(row: Row, start: datetime) -> list[int]:
    """The hour of each five minutes from `start` to the row's end, if it has one."""
    if not row.text("end"):
        return [start.hour]
    assert start.tzinfo is not None
    start_s, end_s = round(start.timestamp()), round(row.instant_s("end", start.tzinfo))
    if not 0 <= end_s - start_s <= _LONGEST_PERIOD_S:
        raise row.error("time_period_end should be within a day after time_period_start")
    steps_s = range(start_s, max(end_s, start_s + 1), _PERIOD_STEP_S)
    return [datetime.fromtimestamp(time_s, start.tzinfo).hour for time_s in steps_s]


def _entries(row: Row, column: str) -> float | None:
    if row.text(column).lower() in _BLANKS:
        return None
    entries = row.amount(column)
    if not 0 <= entries <= _MAX_ENTRIES:
        raise row.error(f"{column} should be from 0 to {_MAX_ENTRIES:,}, not {entries:g}")
    return entries


@lru_cache(maxsize=1024)
def _hours(text: str) -> Sequence[int] | None:
    """The hours of the day that 7, 07:15, 7 AM, 7-8, 07:00-07:59 or 23-1 touches."""
    with suppress(ValueError):
        start_h, *rest = map(_clock_h, map(str.strip, _RANGE_DASH.split(text.strip("()"))))
        if len(rest) <= 1 and max([start_h, *rest]) <= _LATEST_HOUR:
            span_h = (rest[0] - start_h) % 24 if rest else 0
            return [(int(start_h) + step) % 24 for step in range(max(1, round(span_h)))]
    return None


def _clock_h(text: str) -> float:
    with suppress(ValueError):
        if (hours := parse_number(text)).is_integer():
            return hours
    return parse_clock_s(text) / 3600


def _stations_called(label: str, line: Line) -> set[str]:
    if label in line.demand.entries_per_hour:
        return {label}
    if label in line.stops:
        return {line.stops[label].station_id}
    names = [(name, station.id) for station in line.stations for name in (station.id, station.name)]
    names += [
        (name, stop.station_id) for stop in line.stops.values() for name in (stop.id, stop.name)
    ]
    for key in (name_key, _short_key):
        wanted = key(label)
        if wanted and (found := {station_id for name, station_id in names if key(name) == wanted}):
            return found
    return set()


def _short_key(name: str) -> str:
    """Without the word "station", which one source writes and another does not."""
    return re.sub("^(estacao|estacion)|(metro)?station$", "", name_key(name))
