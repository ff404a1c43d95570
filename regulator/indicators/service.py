"""The service as passengers had it, by stop and by hour, added up a day at a time."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from functools import reduce
from operator import attrgetter
from typing import NamedTuple

from regulator.indicators.calls import DayOfCalls
from regulator.indicators.plan import (
    Place,
    Plan,
    headway_time_s,
    logged_headways,
    planned_headways,
    planned_times,
)
from regulator.indicators.running_times import RunningTimes
from regulator.indicators.tally import Tally
from regulator.line.model import Line
from regulator.line.network import LONGEST_HEADWAY_S

HEADWAY_BIN_S = 30
HEADWAY_BIN_PERCENT = 10
_TIME = attrgetter("time_s")


class _Passing(NamedTuple):
    """A call, as it counts for headways."""

    time_s: float
    stop_id: str
    platform: Place
    is_on_planned_track: bool


class _Headways(NamedTuple):
    logged: list[tuple[float, float, float | None]]  # as `logged_headways` gives them
    planned: list[tuple[float, float]]


class ServiceIndicators:
    """Running totals by stop and hour, whose size does not grow with the number of days.

    A stop's headways are between the trains of one direction at that stop id. All others are at a
    station's platform, where a passenger takes the next train whichever side it comes in on. So
    are a stop's excess wait and bunching, unless each train used the track that was planned for it.
    """

    def __init__(self, line: Line) -> None:
        self.line = line
        self.overall = Tally()
        self.by_stop: dict[str, Tally] = defaultdict(Tally)
        self.by_stop_and_direction: dict[Place, Tally] = defaultdict(Tally)
        self.by_hour: dict[int, Tally] = defaultdict(Tally)  # local, from 0 to 23
        self.by_station_and_hour: dict[tuple[str, int], Tally] = defaultdict(Tally)
        self.running_times = RunningTimes(line)
        # By the middle of each bin, since timetables favour round headways.
        self.headway_counts: Counter[int] = Counter()
        self.planned_headway_counts: Counter[int] = Counter()
        self.relative_headway_counts: Counter[int] = Counter()  # in per cent of the planned one
        self._due_stop_ids: set[str] = set()  # planned to have a call while the log ran
        self._last_at_stop_s: dict[Place, float] = {}
        self._last_at_platform_s: dict[Place, float] = {}
        self._plans: dict[date, Plan] = {}  # of the last day and the one before it
        self._overlapping: list[_Passing] = []  # these wait for the next day's, to go among them

    def add_day(self, day: DayOfCalls) -> None:
        """Add a day, which must be later than the last."""
        self._add_calls(day)
        self.running_times.add_day(day)
        self._plans = {d: plan for d, plan in self._plans.items() if (day.date - d).days == 1}
        self._plans[day.date] = planned_times(self.line, day)
        plan = reduce(Plan.joined, self._plans.values())
        passings = sorted([*self._overlapping, *self._passings(day)], key=_TIME)
        count = bisect_left(passings, day.next_day_s, key=_TIME)
        self._overlapping = passings[count:]
        for spell in _spells(passings[:count]):
            for platform, at_platform in _grouped(spell, attrgetter("platform")).items():
                self._add_headways(platform, at_platform, plan)
            self._due_stop_ids.update(
                stop_id
                for (stop_id, _), times_s in plan.at_stop.items()
                if bisect_left(times_s, spell[0].time_s) < bisect_right(times_s, spell[-1].time_s)
            )

    def unreported_stop_ids(self) -> list[str]:
        """The stops at which trains were due while the log ran, and none was ever reported."""
        named_stations = self.by_stop.keys() - self.line.stops.keys()
        return [
            stop.id
            for stop in self.line.stops.values()
            if stop.id in self._due_stop_ids
            and stop.id not in self.by_stop
            and stop.station_id not in named_stations
        ]

    def _add_calls(self, day: DayOfCalls) -> None:
        punctual_s = self.line.regulation.punctual_s
        for trip, call in day.calls():
            lays_over = call is trip.calls[0] or call is trip.calls[-1]
            delay_s, dwell_s = call.delay_s, None if lays_over else call.dwell_s
            at_stop = self._at_stop((call.stop_id, trip.direction_at(call)))
            for tally in (*at_stop, *self._shared(call.station_id, call.time_s)):
                tally.add_call(delay_s, dwell_s, punctual_s)

    def _passings(self, day: DayOfCalls) -> Iterator[_Passing]:
        for trip, call in day.passings():
            if (direction_id := trip.direction_at(call)) is not None:
                planned = self.line.timetable.trips.get(trip.trip_id)
                yield _Passing(
                    headway_time_s(self.line.network, trip, call),
                    call.stop_id,
                    (call.station_id, direction_id),
                    planned is not None and call.stop_id in planned.stop_ids,
                )

    def _add_headways(self, platform: Place, passings: list[_Passing], plan: Plan) -> None:
        planned_s = plan.at_station.get(platform, ())
        pooled = _headways(self._last_at_platform_s, platform, passings, planned_s)
        self._add_platform_headways(platform[0], pooled)
        keeps_tracks = all(each.is_on_planned_track for each in passings)
        for place, at_stop in _grouped(passings, lambda each: (each.stop_id, platform[1])).items():
            own_s = plan.at_stop.get(place) or planned_s
            own = _headways(self._last_at_stop_s, place, at_stop, own_s)
            judged = own if keeps_tracks else pooled
            for tally in self._at_stop(place):
                for _, headway_s, _ in own.logged:
                    tally.headways.add(headway_s)
                for _, headway_s, interval_s in judged.logged:
                    tally.add_pooled_headway(headway_s, interval_s)
                for _, headway_s in judged.planned:
                    tally.planned.add(headway_s)

    def _add_platform_headways(self, station_id: str, headways: _Headways) -> None:
        for time_s, headway_s, interval_s in headways.logged:
            self.headway_counts[_bin_s(headway_s)] += 1
            if interval_s:
                steps = round(100 * headway_s / interval_s / HEADWAY_BIN_PERCENT)
                self.relative_headway_counts[steps * HEADWAY_BIN_PERCENT] += 1
            for tally in self._shared(station_id, time_s):
                tally.add_headway(headway_s, interval_s)
        for time_s, headway_s in headways.planned:
            self.planned_headway_counts[_bin_s(headway_s)] += 1
            for tally in self._shared(station_id, time_s):
                tally.planned.add(headway_s)

    def _at_stop(self, place: Place) -> tuple[Tally, ...]:
        return self.by_stop[place[0]], self.by_stop_and_direction[place]

    def _shared(self, station_id: str, time_s: float) -> tuple[Tally, ...]:
        """The tallies that count an event at that station and time."""
        hour = datetime.fromtimestamp(time_s, self.line.timetable.zone).hour
        return self.overall, self.by_hour[hour], self.by_station_and_hour[station_id, hour]


def _bin_s(headway_s: float) -> int:
    return round(headway_s / HEADWAY_BIN_S) * HEADWAY_BIN_S


def _spells(passings: Sequence[_Passing]) -> Iterator[list[_Passing]]:
    """Splits calls that are in order of time wherever an hour passes with none."""
    spell: list[_Passing] = []
    for passing in passings:
        if spell and passing.time_s - spell[-1].time_s > LONGEST_HEADWAY_S:
            yield spell
            spell = []
        spell.append(passing)
    if spell:
        yield spell


def _grouped(
    passings: Sequence[_Passing], place_of: Callable[[_Passing], Place]
) -> dict[Place, list[_Passing]]:
    groups = defaultdict(list)
    for passing in passings:
        groups[place_of(passing)].append(passing)
    return groups


def _headways(
    last_s: dict[Place, float],
    place: Place,
    passings: Sequence[_Passing],
    planned_s: Sequence[float],
) -> _Headways:
    """The headways at one place, from its call in `last_s` if the line ran through the night."""
    times_s = [each.time_s for each in passings]
    if 0 < times_s[0] - last_s.get(place, -math.inf) < LONGEST_HEADWAY_S:
        times_s.insert(0, last_s[place])
    last_s[place] = times_s[-1]
    return _Headways(
        list(logged_headways(times_s, planned_s)),
        list(planned_headways(planned_s, times_s[0], times_s[-1])),
    )
