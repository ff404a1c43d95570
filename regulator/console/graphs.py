"""Draws the live train graph: the last half hour, and the forecast that continues it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from regulator.charts.look import Figure, plain
from regulator.charts.train_graph import Trace, add_trace, train_graph
from regulator.console.diagram import blocked
from regulator.console.history import SPAN_S, LineView, RecentCall
from regulator.console.pacing import Json, in_pieces
from regulator.control.forecast.forecast import Forecast, ForecastTrip
from regulator.line.timetable import Trip

_AHEAD_S = 1200.0
# A run as fast as this means that the train was not reported until it was well on its way.
_TOO_FAST_MS = 35.0


class TrainGraph:
    """Draws the time-distance graph: the first view over the others, and all over the plan.

    Each line's `meta` gives its direction and its role, by which the page filters and styles it.
    """

    def __init__(self, views: Sequence[LineView], forecast: Forecast | None, now_s: float) -> None:
        self._forecast = forecast
        self._views = views
        self._network = views[0].controller.network
        self._line = views[0].controller.line
        self._now_s = now_s
        self._midnight_s = math.floor(now_s) - round(3600 * self._network.local_hour(now_s))
        self._window_s = now_s - SPAN_S, now_s + _AHEAD_S
        line = self._line
        self._positions_m = {station.id: station.position_m for station in line.stations}

    async def draw(self) -> Figure:
        subject, *others = self._views
        roles = {"Planned": "plan", **{view.name: "other" for view in others}}
        roles |= {"Forecast": "forecast", subject.name: "actual", "Blockage": "blockage"}
        graph = train_graph(
            "Train graph",
            [(station.name, station.position_m) for station in self._line.stations],
            [Trace("", name, (), ()) for name in roles],
            window_s=(self._window_s[0] - self._midnight_s, self._window_s[1] - self._midnight_s),
        )
        lines = {
            (name, way): line
            | {"x": [], "y": [], "text": [], "meta": {"role": role, "direction_id": way}}
            for (name, role), line in zip(roles.items(), graph["data"], strict=True)
            for way in (0, 1)
        }
        async for trip_id, origin_s in in_pieces(await self._planned_trips()):
            trip = self._line.timetable.trips[trip_id]
            add_trace(lines["Planned", trip.direction_id], self._planned(trip, origin_s))
        for view in self._views:
            async for calls in in_pieces(await _journeys(view)):
                add_trace(lines[view.name, calls[0].call.direction_id], self._actual(view, calls))
        labels: list[Json] = []
        async for coming in in_pieces(self._forecast.trips if self._forecast else ()):
            way, trace = coming.pattern.platforms[coming.first][1], self._coming(coming)
            add_trace(lines["Forecast", way], trace)
            if coming.train and (position_m := self._position_now_m(trace)) is not None:
                labels.append({"text": plain(trace.name), "y": position_m, "direction_id": way})
        blockages = blocked(subject.controller, self._forecast, self._now_s)
        for (station_id, way), each in blockages.items():
            span = [(station_id, self._now_s - each.overdue_s), (station_id, each.until_s)]
            add_trace(lines["Blockage", way], self._trace("Blockage", span))
        return graph | {
            "data": list(lines.values()),
            "labels": labels,
            "now_share": SPAN_S / (SPAN_S + _AHEAD_S),
        }

    def _coming(self, trip: ForecastTrip) -> Trace:
        """Trace a trip's coming calls, from where the train was last reported."""
        call = trip.train.call if trip.train else None
        points = []
        if call and call.departure_s and call.departure_s < trip.arrivals_s[0]:
            points.append((call.stop_id, call.departure_s))
        for index, arrival_s in enumerate(trip.arrivals_s):
            if (points[-1][1] if points else arrival_s) > self._window_s[1]:
                break
            station_id = trip.pattern.platforms[trip.first + index][0]
            points += [
                (station_id, at_s) for at_s in (arrival_s, *trip.departures_s[index : index + 1])
            ]
        return self._trace(trip.train_id, points)

    def _position_now_m(self, trace: Trace) -> float | None:
        if len(trace.times_s) == 0:
            return None
        return float(np.interp(self._now_s - self._midnight_s, trace.times_s, trace.positions_m))

    async def _planned_trips(self) -> list[tuple[str, float]]:
        """List the calendar's trips in the window, and any other that a train reports running."""
        timetable = self._line.timetable
        found: set[tuple[str, float]] = set()
        today = self._network.service_day(self._now_s)
        async for day in in_pieces(today + timedelta(days) for days in (-1, 0, 1)):
            origin_s = timetable.day_start_s(day)
            from_s, to_s = (time_s - origin_s for time_s in self._window_s)
            found.update(
                (trip.id, origin_s)
                for trip in timetable.trips.values()
                if from_s < trip.arrivals_s[-1] and trip.arrivals_s[0] < to_s
                if (service := timetable.services.get(trip.service_id)) and service.runs_on(day)
            )
        async for recent in in_pieces(self._views[0].history.recent_calls):
            if recent.call.matched and recent.plan_id in timetable.trips:
                found.add((recent.plan_id, recent.call.origin_s))
        return sorted(found)

    def _planned(self, trip: Trip, origin_s: float) -> Trace:
        first = max(bisect_left(trip.departures_s, self._window_s[0] - origin_s) - 1, 0)
        shown = slice(first, bisect_right(trip.arrivals_s, self._window_s[1] - origin_s) + 1)
        calls = zip(
            trip.stop_ids[shown], trip.arrivals_s[shown], trip.departures_s[shown], strict=True
        )
        points = [(stop_id, origin_s + time_s) for stop_id, *both in calls for time_s in both]
        return self._trace(trip.id, points)

    def _actual(self, view: LineView, recent_calls: list[RecentCall]) -> Trace:
        points = []
        for recent, next_arrival_s in _with_next_arrival(recent_calls):
            call = recent.call
            points.append((call.stop_id, call.arrival_s))
            left_s = call.departure_s
            if left_s is not None and recent.length_m < _TOO_FAST_MS * (next_arrival_s - left_s):
                points.append((call.stop_id, left_s))
        last = recent_calls[-1].call
        train = view.controller.state.trains.get(last.train_id)
        if train and train.call is last and train.status == "STOPPED_AT":
            points.append((last.stop_id, train.seen_s))
        return self._trace(last.train_id, points)

    def _trace(self, name: str, points: list[tuple[str, float]]) -> Trace:
        # A reload may have taken a stop away.
        station_ids = (self._network.station_of.get(stop_id, "") for stop_id, _ in points)
        positions_m = [self._positions_m.get(station_id, math.nan) for station_id in station_ids]
        return Trace(name, "", [time_s - self._midnight_s for _, time_s in points], positions_m)


def _with_next_arrival(recent_calls: list[RecentCall]) -> Iterator[tuple[RecentCall, float]]:
    return zip(
        recent_calls,
        [*(recent.call.arrival_s for recent in recent_calls[1:]), math.inf],
        strict=True,
    )


async def _journeys(view: LineView) -> list[list[RecentCall]]:
    """Group calls by train, trip and direction. A guessed plan can change at a branch."""
    journeys: list[list[RecentCall]] = []
    latest: dict[str, list[RecentCall]] = {}
    async for recent in in_pieces(view.history.recent_calls):
        journey = latest.get(recent.call.train_id)
        if journey is None or not _leads_to(journey[-1], recent):
            journeys.append(journey := [])
            latest[recent.call.train_id] = journey
        journey.append(recent)
    return journeys


def _leads_to(recent: RecentCall, later: RecentCall) -> bool:
    calls = recent.call, later.call
    return recent.length_m > 0 and len({(call.direction_id, call.trip_id) for call in calls}) == 1
