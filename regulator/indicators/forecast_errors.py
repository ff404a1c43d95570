"""Compares the forecast of arrivals ten minutes ahead with the arrivals that then happen."""

from collections import defaultdict
from typing import NamedTuple

from regulator.control.controller import Controller
from regulator.control.forecast.forecast import Forecast
from regulator.control.state import Call

AHEAD_S = 600.0
_SAMPLE_EVERY_S = 120.0
# A train that has not come by then went another way.
_GIVEN_UP_S = 1200.0


class _Expected(NamedTuple):
    arrival_s: float
    delay_s: float | None  # the train's delay at the time, if this call is on the same known trip


class ForecastErrors:
    def __init__(self) -> None:
        self._expected: dict[tuple[str, str, int], list[_Expected]] = defaultdict(list)
        self._sampled_s = 0.0

    def is_due(self, now_s: float) -> bool:
        return abs(now_s - self._sampled_s) >= _SAMPLE_EVERY_S

    def remember(self, forecast: Forecast) -> None:
        """Keep each train's first arrival that is at least ten minutes off."""
        if not self.is_due(forecast.now_s):
            return
        self._sampled_s = now_s = forecast.now_s
        for key in [
            k for k, each in self._expected.items() if abs(now_s - each[0].arrival_s) > _GIVEN_UP_S
        ]:
            del self._expected[key]
        done = {""}
        for trip in forecast.trips:
            for index, arrival_s in enumerate(trip.arrivals_s, trip.first):
                if trip.train_id not in done and index and arrival_s >= now_s + AHEAD_S:
                    done.add(trip.train_id)
                    call = trip.train.call if trip.train else None
                    delay_s = call.slip_s if call and call.matched else None
                    self._expected[trip.train_id, *trip.pattern.platforms[index]].append(
                        _Expected(arrival_s, delay_s)
                    )

    def check(self, controller: Controller, call: Call) -> list[tuple[float, float | None]]:
        """The error of each forecast of this call, and of the timetable plus the delay then."""
        key = (call.train_id, controller.network.station_of[call.stop_id], call.direction_id)
        return [
            (
                call.arrival_s - each.arrival_s,
                None if each.delay_s is None else call.slip_s - each.delay_s,
            )
            for each in self._expected.pop(key, ())
        ]
