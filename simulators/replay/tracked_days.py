"""Gathers the calls that the core's tracker finds in a stream of messages into trips and days."""

import math
from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from regulator.control.controller import Controller
from regulator.control.state import Call, Journey
from regulator.control.tolerances import FORGET_AFTER_S
from regulator.errors import InputError
from regulator.formats.stop_visits.reader import MAX_VISITS_A_DAY
from regulator.indicators.calls import CallRecord, DayOfCalls, TripRecord
from regulator.line.network import DAY_TURNS_H, Network
from regulator.line.timetable import DAY_S, Timetable

_TripKey = tuple[str, str, int, float]


class _Tracked(NamedTuple):
    call: Call  # the tracker's own, since it fills in the departure later
    trip_id: str  # as the timetable has it, if it does
    station_id: str
    planned_arrival_s: float | None
    is_last_stop: bool


class TrackedDays:
    """Hands each service day on once no more of its calls can come. It holds two at most."""

    def __init__(self, network: Network, hand_on: Callable[[DayOfCalls], None]) -> None:
        self._network = network
        self._hand_on = hand_on
        self._days: dict[date, dict[_TripKey, list[_Tracked]]] = {}
        self._held_count = 0
        self._overrun_s: float | None = None

    def add(self, call: Call, controller: Controller) -> None:
        journey = controller.state.trains[call.train_id].journey
        assert journey is not None
        direction_id = controller.roster.journeys.platforms(journey)[0][1]
        key, *former_keys = [
            (train_id, call.trip_id or call.plan_id * call.matched, direction_id, call.origin_s)
            for train_id in (call.train_id, *controller.state.other_ids_of(call.train_id))
        ]
        trip = next(
            (trips[k] for trips in self._days.values() for k in (key, *former_keys) if k in trips),
            None,
        )
        if trip is None:
            if self._overrun_s is None:
                self._overrun_s = _overrun_s(controller.line.timetable)
            settled_s = call.arrival_s - FORGET_AFTER_S - self._overrun_s
            self._close_before(self._network.service_day(settled_s))
            # A timetabled trip at 00:10 or at 27:10 belongs to the day that its times count from.
            day = self._network.service_day(
                call.origin_s + DAY_S / 2 if call.matched else call.arrival_s
            )
            trip = self._days.setdefault(day, {})[key] = []
        trip.append(_tracked(call, journey, controller))
        self._held_count += 1
        if self._held_count > MAX_VISITS_A_DAY:
            raise InputError(f"the log has more than the limit of {MAX_VISITS_A_DAY:,} calls a day")

    def finish(self) -> None:
        self._close_before(date.max)

    def _close_before(self, open_day: date) -> None:
        for day in sorted(day for day in self._days if day < open_day):
            trips = [_record(trip) for trip in self._days.pop(day).values()]
            starts_s = (t[0].call.arrival_s for held in self._days.values() for t in held.values())
            closed = DayOfCalls(day, trips, min(starts_s, default=math.inf))
            self._held_count -= closed.call_count
            self._hand_on(closed)


def _overrun_s(timetable: Timetable) -> float:
    """How long after the turn of the service day its last trip may still be running."""
    last_s = max(trip.arrivals_s[-1] for trip in timetable.trips.values())
    return max(last_s - DAY_S - DAY_TURNS_H * 3600, 0)


def _tracked(call: Call, journey: Journey, controller: Controller) -> _Tracked:
    planned_s = (
        journey.origin_s + controller.roster.journeys.plan(journey).arrivals_s[journey.index]
    )
    return _Tracked(
        call,
        journey.plan_id if journey.matched else call.trip_id or "",
        controller.network.station_of[call.stop_id],
        planned_s if call.matched else None,
        controller.roster.journeys.is_over(journey),
    )


def _record(trip: list[_Tracked]) -> TripRecord:
    first = trip[0].call
    calls = [
        CallRecord(
            call.stop_id,
            station_id,
            call.arrival_s,
            None if is_last_stop else call.departure_s,  # what leaves there is the next trip
            planned_arrival_s,
            call.planned_departure_s if call.matched else None,
            is_returning=call.direction_id != first.direction_id,
        )
        for call, _, station_id, planned_arrival_s, is_last_stop in trip
    ]
    return TripRecord(first.train_id, trip[0].trip_id, first.direction_id, calls)
