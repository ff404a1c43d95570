"""How many passengers are waiting and riding, and what a forecast would cost them."""

from dataclasses import dataclass

from regulator.control.forecast.forecast import Forecast, ForecastTrip, Leg
from regulator.control.state import CoreState
from regulator.line.model import Line
from regulator.line.prices import RIDING_WEIGHT

# Reported loads correct the line's usual demand, as if this many trains had also agreed with it.
_USUAL_DEMAND_TRAINS = 5
_MOST_CORRECTION = 3.0  # times either way, so that a broken load sensor does limited harm
# A measured crowd counts where it is this much over the usual one, on the `percent` scale.
_CROWD_PERCENT = 15.0
# Calls near a forecast's end may be missing from it once it is re-timed.
_END_MARGIN_S = 300.0


@dataclass(slots=True)
class _Queue:
    """The people on one platform."""

    per_s: float
    counted_s: float
    count: float
    waited_s: float = 0.0

    def wait_until(self, time_s: float) -> None:
        span_s, self.counted_s = time_s - self.counted_s, time_s
        self.waited_s += span_s * (self.count + self.per_s * span_s / 2)
        self.count += self.per_s * span_s


class Passengers:
    """The line's usual demand at the present hour, corrected by reported loads and crowds.

    Arrays have an entry for each platform number.
    """

    def __init__(self, line: Line, state: CoreState, forecast: Forecast) -> None:
        self._line = line
        self._state = state
        flows = line.platform_demand.flows_at(line.network.local_hour(state.now_s))
        self._forecast = forecast
        self._leaving_per_s = flows.leaving_per_s
        scale = self._correction()
        self.boarding_per_s = scale * flows.boarding_per_s
        self._leaving_per_s = scale * flows.leaving_per_s
        self.trip_boarding_per_s = float(self.boarding_per_s.sum()) / 2
        # The gap that fills a train where the line is busiest.
        self.filling_s = line.train.capacity_passengers / (scale * flows.busiest_per_s)
        self.crowds = self._crowds()

    def staying_aboard(self, leg: Leg) -> float:
        """How many passengers sit through a wait at the leg's first stop."""
        shares = self._line.platform_demand.alighting_shares(leg.trip.pattern.platforms)
        return self._load(leg.trip, leg.index, self._forecast) * (1 - shares[leg.index])

    def cost_passenger_s(self, forecast: Forecast) -> float:
        """Waiting plus half of riding up to the forecast's end, with full trains and short turns.

        Only the difference between two forecasts of the same moment means anything.
        """
        now_s, end_s = forecast.now_s, forecast.end_s - _END_MARGIN_S
        capacity, demand = self._line.train.capacity_passengers, self._line.platform_demand
        queues = [
            _Queue(rate, now_s, self.crowds.get(number, 0.0) + rate * (now_s - (left_s or now_s)))
            for number, (rate, left_s) in enumerate(
                zip(self.boarding_per_s.tolist(), forecast.left_s, strict=True)
            )
        ]
        loads, calls, riding_s = {}, [], 0.0
        for order, trip in enumerate(forecast.trips):
            loads[trip] = 0.0 if trip.start else self._load(trip, trip.first, forecast)
            riding_s += loads[trip] * max(trip.arrivals_s[0] - now_s, 0.0)
            calls += [(time_s, order, place) for place, time_s in enumerate(trip.departures_s)]
            if trip.is_turned_short and trip.first + len(trip.departures_s) == trip.last:
                calls.append((trip.arrivals_s[-1], order, len(trip.departures_s)))
        for time_s, order, place in sorted(calls):
            trip, until_s = forecast.trips[order], min(max(time_s, now_s), end_s)
            index = trip.first + place
            queue = queues[trip.pattern.platform_numbers[index]]
            queue.wait_until(until_s)
            staying = loads[trip] * (1 - demand.alighting_shares(trip.pattern.platforms)[index])
            if index == trip.last:
                queue.count += staying  # they are put off
                continue
            riding_s += staying * max(until_s - max(trip.arrivals_s[place], now_s), 0.0)
            boarding = min(queue.count, max(capacity - staying, 0.0))
            queue.count -= boarding
            loads[trip] = staying + boarding
            riding_s += loads[trip] * max(min(trip.arrivals_s[place + 1], end_s) - until_s, 0.0)
        for queue in queues:
            queue.wait_until(end_s)
        return sum(queue.waited_s for queue in queues) + RIDING_WEIGHT * riding_s

    def _load(self, trip: ForecastTrip, index: int, forecast: Forecast) -> float:
        """How many passengers are on board as the trip comes to its stop `index`."""
        reported = self._reported_load(trip) if index == trip.first else None
        return self._usual_load(trip, index, forecast) if reported is None else reported

    def _usual_load(self, trip: ForecastTrip, index: int, forecast: Forecast) -> float:
        if index == 0:
            return 0.0
        gap_s = forecast.headway_s
        if trip.legs and (leg := forecast.legs[trip.legs[0] - 1]).ahead:
            # Any wait at that stop is still to come, and has brought nobody on board.
            gap_s = max(
                leg.departure_s - leg.slack_s - leg.ahead[0], self._line.regulation.min_headway_s
            )
        per_s = float(self._leaving_per_s[trip.pattern.platform_numbers[index - 1]])
        return min(per_s * gap_s, self._line.train.capacity_passengers)

    def _reported_load(self, trip: ForecastTrip) -> float | None:
        train = trip.train
        if train is None:
            return None
        if train.timing and train.timing.turned_s and train.timing.index == trip.first:
            return 0.0  # it has just been turned
        if train.load_percent is None:
            return None
        return train.load_percent / 100 * self._line.train.capacity_passengers

    def _correction(self) -> float:
        """How many times the usual demand the trains' reported loads suggest."""
        pairs = [
            (reported, self._usual_load(trip, trip.first, self._forecast))
            for trip in self._forecast.trips
            if trip.first and (reported := self._reported_load(trip)) is not None
        ]
        reported, usual = (sum(pair[side] for pair in pairs) for side in (0, 1))
        if not usual:
            return 1.0
        prior = _USUAL_DEMAND_TRAINS * usual / len(pairs)
        return min(
            max((reported + prior) / (usual + prior), 1 / _MOST_CORRECTION), _MOST_CORRECTION
        )

    def _crowds(self) -> dict[int, float]:
        """By platform number, how many more than usual were last measured waiting there."""
        line, state, crowds = self._line, self._state, {}
        hour, full = line.network.local_hour(state.now_s), line.demand.full_platform_passengers
        for platform, number in line.network.platform_numbers.items():
            flow, _ = state.flows[platform[1]].get(platform[0], (None, False))
            if flow is None or flow.percent is None or flow.percent < _CROWD_PERCENT:
                continue
            calls = state.calls_at(platform)
            called_s = calls[-1].arrival_s if calls else state.now_s - self._forecast.headway_s
            if flow.timestamp > max(called_s, state.now_s - line.regulation.flow_stale_s):
                gap_s = max(state.now_s - called_s, self._forecast.headway_s)
                usual = line.platform_demand.exchange_per_s(platform, hour) * gap_s
                if (excess := flow.percent / 100 * full - usual) > _CROWD_PERCENT / 100 * full:
                    crowds[number] = excess
        return crowds
