"""Tracks a line's health: its alarms, the age of its feed, and the status that it publishes."""

import logging
import math
from collections import deque
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from enum import StrEnum
from functools import lru_cache
from time import monotonic
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from regulator.control.modes import Mode
from regulator.control.rejection import Reason, Rejected
from regulator.line.timetable import Timetable

log = logging.getLogger(__name__)


# An alarm about an event, not a state, stays raised long enough to be scraped and seen.
_PULSE_S = 60.0
# This many reports in a row this late, or this many from the future in a minute, show a bad clock.
_WRONG_REPORTS = 3
_LATE_S = 45.0

# The largest integer that every JSON reader holds exactly.
Epoch = Annotated[int, Field(ge=0, lt=2**53)]


class Alarm(StrEnum):
    BROKER_DOWN = "broker_down"
    PUBLISH_DENIED = "publish_denied"
    FEED_SILENT = "feed_silent"
    OVERLOADED = "overloaded"
    JOURNAL_FAILING = "journal_failing"
    RELOAD_FAILED = "reload_failed"
    ETCD_UNREACHABLE = "etcd_unreachable"
    INTERNAL_ERROR = "internal_error"
    BLOCKAGE = "blockage"
    TWO_LEADERS = "two_leaders"
    FEED_CLOCK_WRONG = "feed_clock_wrong"
    ORDERS_UNREADABLE = "orders_unreadable"
    ORDER_UNMATCHED = "order_unmatched"
    TIMETABLE_MOVED = "timetable_moved"
    LONG_WAIT = "long_wait"
    TOO_MANY_TRAINS = "too_many_trains"


class Alarms:
    """Holds the raised alarms. Each shows in a metric, the line's status and the log."""

    def __init__(self, line_id: str) -> None:
        self.causes: dict[Alarm, str] = {}  # of those that are raised
        self._line_id = line_id
        self._ends_s: dict[Alarm, float] = {}

    def __iter__(self) -> Iterator[Alarm]:
        return iter(sorted(self.causes))

    def set(self, alarm: Alarm, cause: str | None) -> None:
        """Raise the alarm, or clear it if there is no cause. Only a change is logged."""
        if cause is None:
            if self.causes.pop(alarm, None) is not None:
                log.info("%s: alarm %s has cleared", self._line_id, alarm)
            return
        if alarm not in self.causes:
            log.error("%s: alarm %s: %s", self._line_id, alarm, cause)
        self.causes[alarm] = cause

    def pulse(self, alarm: Alarm, cause: str, duration_s: float = _PULSE_S) -> None:
        """Raise an alarm that clears by itself."""
        self.set(alarm, cause)
        self._ends_s[alarm] = monotonic() + duration_s

    def expire(self) -> None:
        for alarm, end_s in list(self._ends_s.items()):
            if end_s < monotonic():
                del self._ends_s[alarm]
                self.set(alarm, None)

    def report_fault(self, error: Exception) -> None:
        if Alarm.INTERNAL_ERROR not in self.causes:
            log.error(
                "%s: a fault in the regulator; please report it", self._line_id, exc_info=error
            )
        self.pulse(Alarm.INTERNAL_ERROR, repr(error)[:300])


class FeedMonitor:
    """Raises an alarm when positions stop while trains should run, or carry the wrong time."""

    def __init__(self, timetable: Timetable) -> None:
        self.last_received_s = monotonic()  # of the last usable position, or else of the start
        self.set_timetable(timetable)
        self._late_count = 0
        self._lateness: str | None = None
        self._early_s: deque[float] = deque([-math.inf] * _WRONG_REPORTS, _WRONG_REPORTS)
        self._earliness = ""

    def note(self, train_id: str, late_s: float, rejected: Rejected | None, at_s: float) -> None:
        """Note a position that came `late_s` after its timestamp, at that monotonic time."""
        if rejected is None:
            self.last_received_s = at_s
        elif rejected.reason is Reason.FUTURE:
            self._early_s.append(at_s)
            self._earliness = f"the timestamps of {train_id!r} are {-late_s:.0f} s ahead"
        if late_s <= _LATE_S:
            self._late_count, self._lateness = 0, None
            return
        self._late_count += 1
        if rejected is not None and rejected.reason in (Reason.EXPIRED, Reason.STALE):
            self._lateness = f"every timestamp is late, by {late_s:.0f} s, so calls get no command"

    def set_timetable(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self._spans_on = lru_cache(maxsize=3)(self._list_spans)

    @property
    def age_s(self) -> float:
        return monotonic() - self.last_received_s

    def check(self, alarms: Alarms, now_s: float, silent_s: float) -> None:
        cause = f"no usable position for {silent_s:g} s, while trains should be running"
        alarms.set(Alarm.FEED_SILENT, cause if self.is_overdue(now_s, silent_s) else None)
        wrong = self._lateness if self._late_count >= _WRONG_REPORTS else None
        if monotonic() - self._early_s[0] < _PULSE_S:
            wrong = self._earliness
        alarms.set(Alarm.FEED_CLOCK_WRONG, wrong)

    def is_overdue(self, now_s: float, silent_s: float) -> bool:
        """Whether the feed has been silent for `silent_s` while a trip should have been running."""
        if self.age_s < silent_s or not now_s:
            return False
        today = datetime.fromtimestamp(now_s, self._timetable.zone).date()
        # A calendar that has run out must not hide a dead feed.
        if not self._spans_on(today):
            return True
        spans = self._spans_on(today - timedelta(days=1)) + self._spans_on(today)
        return any(start_s + silent_s <= now_s <= end_s for start_s, end_s in spans)

    def _list_spans(self, day: date) -> list[tuple[float, float]]:
        """List the periods of the service day in which some trip is under way."""
        origin_s = self._timetable.day_start_s(day)
        spans: list[tuple[float, float]] = []
        for trip in self._timetable.trips_on(day):
            start_s, end_s = origin_s + trip.departures_s[0], origin_s + trip.arrivals_s[-1]
            if spans and start_s <= spans[-1][1]:
                start_s, last_end_s = spans.pop()
                end_s = max(end_s, last_end_s)
            spans.append((start_s, end_s))
        return spans


class Presence(BaseModel, frozen=True):
    """The status fields that another instance reads, whatever version wrote them."""

    online: bool = False
    epoch: Epoch
    instance: str = ""


class Status(BaseModel, frozen=True):
    """Whether a line is being regulated, and how. Offline, its mode is `off`."""

    online: bool
    mode: Mode
    epoch: Epoch
    strategy: str | None = None
    alarms: tuple[Alarm, ...] = ()
    instance: str = Field(description="The host and process that published this")


def read_presence(payload: bytes) -> Presence:
    """Parse a status payload. An empty or invalid one counts as offline."""
    try:
        return Presence.model_validate_json(payload)
    except ValidationError:
        return Presence(epoch=0)
