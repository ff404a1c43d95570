"""Maps a table's headings to TIDES columns, and parses each row into a visit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property

from regulator.errors import InputError, suggest
from regulator.files.clock import parse_clock_s
from regulator.files.dates import wall_clock
from regulator.files.header import Wanted, name_key
from regulator.files.row import BadValueError, Row
from regulator.formats.stop_visits.visit import Visit
from regulator.line.network import DAY_TURNS_H
from regulator.line.timetable import DAY_S, Timetable

# Each column, then other headings that are taken for it. Some are not in TIDES's table, but in
# other exports: `date` is the calendar date, which changes at midnight.
COLUMNS: Mapping[str, Sequence[str]] = {
    "service_date": (),
    "date": (),
    "trip_id_performed": ("trip_id",),
    "trip_id_scheduled": (),
    "route_id": (),
    "start_time": ("trip_start_time", "schedule_trip_start"),
    "vehicle_id": ("train_id",),
    "stop_id": (),
    "trip_stop_sequence": ("stop_sequence", "scheduled_stop_sequence"),
    "scheduled_stop_sequence": ("stop_sequence",),
    "direction_id": (),
    "actual_arrival_time": ("stop_timestamp",),
    "actual_departure_time": (),
    "move_timestamp": (),  # the MBTA's: the departure from the stop before
    "event_type": ("event",),
    "event_time": ("event_timestamp", "actual_time", "timestamp", "time"),
    "schedule_time": ("scheduled_time",),
    "door_open": (),
    "door_close": (),
    "dwell": (),
    "schedule_arrival_time": ("scheduled_arrival_time",),
    "schedule_departure_time": ("scheduled_departure_time",),
    "schedule_relationship": (),
    "departure_load": ("load",),
}
ARRIVALS = ("actual_arrival_time", "door_open")
DEPARTURES = ("actual_departure_time", "door_close")
_ONE_OF_EACH = (
    ("stop_id", "trip_stop_sequence"),
    ("trip_id_performed", "vehicle_id", "trip_id_scheduled", "start_time"),
    (*ARRIVALS, *DEPARTURES, "event_type"),
)
# Metros are shut, or at their quietest, at 03:00. Anything earlier belongs to the day before.
SERVICE_DAY_STARTS_S = DAY_TURNS_H * 3600
# TIDES writes NA or NaN, and databases write the others.
_BLANKS = frozenset(
    {"", "NA", "NaN", "NaT", "N/A", "n/a", "nan", "NULL", "null", "None", "\\N", "-"}
)
_NOT_CALLS = frozenset({"skipped", "canceled", "cancelled"})
_EVENTS = {
    **dict.fromkeys(("a", "arr", "arrival", "arrive", "arrived", "dooropen"), "arrival"),
    **dict.fromkeys(("d", "dep", "departure", "depart", "departed", "doorclose"), "departure"),
}
_DIRECTIONS = {"0": 0, "1": 1, "false": 0, "true": 1}
_SCHEDULED = ("schedule_arrival_time", "schedule_departure_time")
_LONGEST_CLOCK = len("1899-12-30 05:13:00.000")
_LONGEST_SERVICE_DAY_S = 2 * DAY_S


def wanted_columns(mapping: Mapping[str, str]) -> Wanted:
    """A column that the user has mapped must be there."""
    aliases = {column: (column, *others) for column, others in COLUMNS.items()}
    column_of = {name: column for column, names in reversed(aliases.items()) for name in names}
    column_of |= {column: column for column in COLUMNS}
    for name in mapping:
        if name not in column_of:
            raise InputError(
                f"the column mapping has an unknown {name!r}; {suggest(name, COLUMNS)}"
            )
    mapped = {column_of[name]: (heading,) for name, heading in mapping.items()}
    optional = [column for column in COLUMNS if column not in mapped]
    return Wanted(list(mapped), optional, {**aliases, **mapped})


def check_columns(row: Row, name: str) -> None:
    for columns in _ONE_OF_EACH:
        if not any(map(row.has, columns)):
            raise InputError(
                f"{name}: the header has no column {columns[0]!r}. If this is not a TIDES "
                "stop_visits table, give a column mapping for its headings, which are: "
                + ", ".join(row.headings)[:500]
            )


class UnusableRowError(Exception):
    """Its first argument is the reason to count, and its second an example's explanation."""


class VisitParser:
    def __init__(
        self, first: Row, timetable: Timetable, read_again: Callable[[], Iterable[Row]]
    ) -> None:
        self._timetable = timetable
        self._zone = timetable.zone
        self._read_again = read_again
        self._present = frozenset(filter(first.has, COLUMNS))
        self._has_service_date = "service_date" in self._present
        self._date_column = "service_date" if self._has_service_date else "date"
        # With one row for each arrival or departure, the one time may have been mapped to either.
        times = [column for column in (*ARRIVALS, *DEPARTURES) if column in self._present]
        self._has_events = "event_type" in self._present and len(times) < 2
        self._event_times = [*times, "event_time"]
        self._has_times = bool(times)
        # Rows mostly come in runs of one date.
        self._last_date: tuple[str, date | None] = ("", None)

    def visit(self, row: Row) -> Visit:
        relationship = self._text(row, "schedule_relationship").lower()
        if relationship in _NOT_CALLS:
            raise UnusableRowError("skipped_stop", row.error("the train did not call"))
        performed_id = self._id(row, "trip_id_performed")
        trip_id = self._id(row, "trip_id_scheduled") or performed_id
        vehicle_id = self._id(row, "vehicle_id")
        if not trip_id and not vehicle_id:
            if not self._text(row, "start_time"):
                raise UnusableRowError("no_train", row.error("neither a trip nor a vehicle"))
            trip_id = " ".join(
                filter(None, map(row.text, ("route_id", "direction_id", "start_time")))
            )
        day, event = self._date(row), self._event(row)
        arrival_s, departure_s, left_before_s = self._actual_times_s(row, day, event)
        if (time_s := arrival_s or departure_s or left_before_s) is None:
            raise UnusableRowError("no_times", row.error("neither an arrival nor a departure"))
        day = self._service_date(row, day, time_s)
        scheduled_s = [self._scheduled_s(row, column, day, time_s) for column in _SCHEDULED]
        if event and (event_s := self._scheduled_s(row, "schedule_time", day, time_s)):
            scheduled_s[event == "departure"] = event_s
        has_start = "start_time" in self._present
        return Visit(
            service_date=day,
            trip_id=trip_id,
            vehicle_id=vehicle_id,
            stop_id=self._id(row, "stop_id"),
            sequence=self._number(row, "trip_stop_sequence"),
            direction_id=direction_id_in(row),
            arrival_s=arrival_s,
            departure_s=departure_s,
            scheduled_arrival_s=scheduled_s[0],
            scheduled_departure_s=scheduled_s[1],
            load=self._amount(row, "departure_load"),
            route_id=self._id(row, "route_id"),
            start_s=start_s_in(row, "start_time", day, self._timetable) if has_start else None,
            scheduled_sequence=self._number(row, "scheduled_stop_sequence"),
            left_before_s=left_before_s,
            performed_id=performed_id if performed_id != trip_id else "",
            is_extra=relationship == "duplicated",
        )

    def _event(self, row: Row) -> str | None:
        if not self._has_events:
            return None
        text = row.text("event_type")
        event = _EVENTS.get(name_key(text))
        if event is None and not self._has_times:
            cause = f"event_type {text[:60]!r} is not an arrival or a departure, such as ARR or DEP"
            raise UnusableRowError("other_event", row.error(cause))
        return event

    def _text(self, row: Row, column: str) -> str:
        text = row.text(column) if column in self._present else ""
        return "" if text in _BLANKS else text

    def _id(self, row: Row, column: str) -> str:
        return id_in(row, column) if column in self._present else ""

    def _number(self, row: Row, column: str) -> int | None:
        amount = self._amount(row, column)
        return None if amount is None else int(amount)

    def _date(self, row: Row) -> date | None:
        text = self._text(row, self._date_column)
        if text != self._last_date[0]:
            try:
                self._last_date = text, row.date(self._date_column) if text else None
            except BadValueError as error:
                raise UnusableRowError("bad_date", error) from error
        return self._last_date[1]

    def _service_date(self, row: Row, day: date | None, time_s: float) -> date:
        usual = datetime.fromtimestamp(time_s - SERVICE_DAY_STARTS_S, self._zone).date()
        if day is None or not self._has_service_date:
            return usual
        if abs((usual - day).days) > 1:
            raise UnusableRowError("wrong_date", row.error(f"the time is not on or near {day}"))
        return day

    def _actual_times_s(
        self, row: Row, day: date | None, event: str | None
    ) -> tuple[float | None, float | None, float | None]:
        """The arrival, the departure, and the departure from the stop before."""
        try:
            if event:
                time_s = self._first_time_s(row, self._event_times, day, None)
                return (time_s, None, None) if event == "arrival" else (None, time_s, None)
            arrival_s = self._first_time_s(row, ARRIVALS, day, None)
            departure_s = self._first_time_s(row, DEPARTURES, day, arrival_s)
            left_before_s = self._first_time_s(row, ("move_timestamp",), day, arrival_s)
        except BadValueError as error:
            raise UnusableRowError("bad_time", error) from error
        dwell_s = self._amount(row, "dwell")
        if dwell_s is not None and dwell_s < DAY_S:
            if departure_s is None and arrival_s is not None:
                departure_s = arrival_s + dwell_s
            elif arrival_s is None and departure_s is not None:
                arrival_s = departure_s - dwell_s
        return arrival_s, departure_s, left_before_s

    def _scheduled_s(self, row: Row, column: str, day: date | None, near_s: float) -> float | None:
        """A call is still a call when its planned time is unreadable."""
        try:
            return self._first_time_s(row, (column,), day, near_s)
        except BadValueError:
            return None

    def _first_time_s(
        self, row: Row, columns: Iterable[str], day: date | None, near_s: float | None
    ) -> float | None:
        for column in columns:
            if text := self._text(row, column):
                if (clock_s := _time_of_day_s(text)) is None:
                    return row.instant_s(column, self._zone)
                if near_s is not None:
                    return self._nearest_s(clock_s, near_s)
                if day is None:
                    cause = f"{column} {text!r} is a time of day, and the row has no date"
                    raise UnusableRowError("bad_date", row.error(cause))
                if self._is_after_midnight(clock_s):
                    clock_s += DAY_S
                return wall_clock(day, clock_s, self._zone).timestamp()
        return None

    def _nearest_s(self, clock_s: float, near_s: float) -> float:
        """So that 00:00:20 follows 23:59:50."""
        near = datetime.fromtimestamp(near_s, self._zone)
        days = round((near.hour * 3600 + near.minute * 60 - clock_s) / DAY_S)
        return wall_clock(near.date(), clock_s + days * DAY_S, self._zone).timestamp()

    def _is_after_midnight(self, clock_s: float) -> bool:
        """Beside a service date 00:15 ends the day, unless the file would write that as 24:15."""
        early = self._has_service_date and clock_s < SERVICE_DAY_STARTS_S
        return early and not self._counts_past_24

    @cached_property
    def _counts_past_24(self) -> bool:
        columns = self._present & {*ARRIVALS, *DEPARTURES, "event_time"}
        texts = (row.text(column) for row in self._read_again() for column in columns)
        return any((_time_of_day_s(text) or 0) >= DAY_S for text in texts)

    def _amount(self, row: Row, column: str) -> float | None:
        """None if blank, negative (a counter's way to say so) or not a number."""
        if not self._text(row, column):
            return None
        try:
            amount = row.amount(column)
        except BadValueError:
            return None
        return amount if amount >= 0 else None


def id_in(row: Row, column: str) -> str:
    """pandas writes 70045 as 70045.0 once its column has a blank."""
    text = row.text(column)
    if text in _BLANKS:
        return ""
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def direction_id_in(row: Row) -> int | None:
    return _DIRECTIONS.get(id_in(row, "direction_id").lower())


def start_s_in(row: Row, column: str, day: date, timetable: Timetable) -> float | None:
    """A trip's planned start, from the start of its service day. None if blank or unreadable."""
    if not (text := id_in(row, column)):
        return None
    if (clock_s := _time_of_day_s(text)) is not None:
        return clock_s
    try:
        return row.instant_s(column, timetable.zone) - timetable.day_start_s(day)
    except BadValueError:
        return None


def _time_of_day_s(text: str) -> float | None:
    """A time without a date: on a clock, or in whole seconds from midnight."""
    if len(text) > _LONGEST_CLOCK:
        return None
    whole = text.removesuffix(".0")
    is_seconds = whole.isdigit() and whole[0] != "0"  # 051300 is not
    try:
        clock_s = int(whole) if is_seconds else parse_clock_s(text)
    except ValueError:
        return None
    return clock_s if clock_s < _LONGEST_SERVICE_DAY_S else None
