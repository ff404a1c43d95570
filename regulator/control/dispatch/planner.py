"""Makes one plan: a re-timed forecast, and each train's next departure with its reason."""

from collections.abc import Sequence
from typing import NamedTuple

from regulator.control.dispatch.retiming import best_shifts_s, limits_s
from regulator.control.forecast.forecast import Forecast, ForecastTrip, Leg
from regulator.control.forecast.forecaster import forecast_line
from regulator.control.forecast.next_trips import Start
from regulator.control.forecast.passengers import Passengers
from regulator.control.orders import Order
from regulator.control.state import CoreState, Departure
from regulator.control.tolerances import SHORTEST_WAIT_S
from regulator.control.tracking.learning import Learning
from regulator.line.model import Dispatch, Line

# A trip keeps its timetabled start if the best one is within this share of a headway of it.
_AS_GOOD_SHARE = 0.03
# The line runs to time, and is left alone, once nothing has disturbed it for this long.
_SETTLING_S = 600.0
# This much of a wait for the next platform is left to the signalling, so that the train is ready.
_TUNNEL_WAIT_S = 45.0
# A turn may be this much quicker than is thought, and a command that comes too soon does no harm.
_TURN_DOUBT_S = 60.0
_AT_ITS_TIME = "It waits for its timetabled time."


class Plan(NamedTuple):
    """Each train's next departure, and the forecast that they give."""

    forecast: Forecast  # as re-timed
    passengers: Passengers
    departures: dict[str, Departure]  # by train
    unsettled_until_s: float


class Planner:
    def __init__(
        self, line: Line, dispatch: Dispatch, learning: Learning, state: CoreState
    ) -> None:
        self._line = line
        self._dispatch = dispatch
        self._learning = learning
        self._state = state

    def plan(self, orders: Sequence[Order]) -> Plan:
        """Plan from the present state, which it does not change."""
        line, dispatch, state = self._line, self._dispatch, self._state
        forecast = forecast_line(line, self._learning, state, orders)
        passengers = Passengers(line, state, forecast)
        unsettled_until_s = state.unsettled_until_s
        if forecast.service.is_disturbed():
            unsettled_until_s = state.now_s + _SETTLING_S
        is_on_time = state.now_s >= unsettled_until_s
        firsts = {
            number: leg
            for number, leg in enumerate(forecast.legs, 1)
            if leg.trip.train is not None and leg.index == leg.trip.first
        }
        # On a punctual line only a trip that the timetable lacks needs a time to be found for it.
        free = {
            n
            for n, leg in firsts.items()
            if not is_on_time or (leg.trip.start and not leg.trip.plan)
        }
        shifts_s = [0.0] * (len(forecast.legs) + 1)
        if free:
            best_s = best_shifts_s(line, dispatch, forecast, passengers)
            shifts_s = [each * (not is_on_time or n in free) for n, each in enumerate(best_s)]
        departures = {
            leg.trip.train_id: self._departure(forecast, shifts_s, number, number in free)
            for number, leg in firsts.items()
        }
        forecast.shift(shifts_s)
        return Plan(forecast, passengers, departures, unsettled_until_s)

    def _departure(
        self, forecast: Forecast, shifts_s: Sequence[float], number: int, is_free: bool
    ) -> Departure:
        """The departure for a train's first leg. One that is not free keeps to the timetable."""
        leg = forecast.legs[number - 1]
        trip, (low_s, high_s) = leg.trip, limits_s(self._line, self._dispatch, forecast, leg)
        shift_s = min(max(shifts_s[number], low_s), high_s)
        time_s: float | None = None
        reason = ""
        if not is_free:
            time_s, reason = (trip.start.usual_s, _AT_ITS_TIME) if trip.start else (None, "")
        elif trip.start:
            time_s, reason = _start(forecast, leg, trip.start, shifts_s, shift_s)
        elif (wait_s := min(_queuing_s(forecast, leg), high_s)) >= max(shift_s, SHORTEST_WAIT_S):
            name = self._line.network.station_name(trip.pattern.trip.stop_ids[leg.index + 1])
            time_s = round(leg.departure_s + wait_s)
            queue = forecast.legs[trip.legs[1] - 1]
            ahead = f" by {forecast.train_id_on(queue.ahead[1], queue)}" if queue.ahead else ""
            reason = f"It waits here because the platform at {name} is taken{ahead}."
        elif shift_s >= SHORTEST_WAIT_S:
            time_s = round(leg.departure_s + shift_s)
            reason = f"It is held so as to leave {_gaps_in_words(forecast, leg, time_s, shifts_s)}."
        leaves_s = leg.departure_s + shifts_s[number]
        return Departure(
            station_id=trip.pattern.platforms[leg.index][0],
            time_s=time_s,
            arrival_s=trip.arrivals_s[0],
            ready_s=min(trip.start.ready_s, time_s) if trip.start and time_s else leg.departure_s,
            reason=reason,
            follower_id=forecast.legs[leg.behind[1] - 1].trip.train_id if leg.behind else "",
            gap_behind_s=leg.behind[0] + shifts_s[leg.behind[1]] - leaves_s if leg.behind else None,
            spare_s=_spare_s(forecast, trip, shifts_s),
        )


def _start(
    forecast: Forecast, leg: Leg, start: Start, shifts_s: Sequence[float], shift_s: float
) -> tuple[float, str]:
    """The departure to command at a trip's first stop, and the reason for it."""
    time_s = round(leg.departure_s + shift_s - start.delay_s)
    off_s = time_s - start.usual_s
    if leg.is_blocked:
        return max(start.ready_s, start.usual_s), "It can leave once the blockage here ends."
    soonest_s = min(start.ready_s, max(start.usual_s, start.ready_s - _TURN_DOUBT_S))
    if (
        start.trip
        and abs(time_s - max(start.usual_s, start.ready_s)) <= _AS_GOOD_SHARE * forecast.headway_s
        and start.usual_s >= soonest_s
    ):
        return start.usual_s, _AT_ITS_TIME
    if time_s <= start.ready_s + 1:
        return soonest_s, "It leaves as soon as it is ready."
    gaps = _gaps_in_words(forecast, leg, time_s + start.delay_s, shifts_s)
    if start.trip is None:
        return time_s, f"It waits so as to leave {gaps}."
    when = f"{abs(off_s):.0f} s {'after' if off_s > 0 else 'before'} its timetabled time"
    return time_s, f"It waits until {when}, so as to leave {gaps}."


def _spare_s(forecast: Forecast, trip: ForecastTrip, shifts_s: Sequence[float]) -> float | None:
    """How much later the trip could end, and its train still start the next one as planned."""
    for number, leg in enumerate(forecast.legs, 1):
        if leg.before == trip.legs[-1] and leg.trip is not trip:
            return leg.slack_s + shifts_s[number] - shifts_s[leg.before]
    return None


def _queuing_s(forecast: Forecast, leg: Leg) -> float:
    """During a blockage, how long the train should wait here and not outside the next platform."""
    legs = leg.trip.legs
    if not forecast.blockages or len(legs) < 2 or legs[1] == legs[0]:
        return 0.0
    queue = forecast.legs[legs[1] - 1]
    return 0.0 if queue.is_blocked else queue.slack_s - _TUNNEL_WAIT_S


def _gaps_in_words(forecast: Forecast, leg: Leg, time_s: float, shifts_s: Sequence[float]) -> str:
    """The gaps that a departure at that time leaves, with the trains that they are to."""
    parts = []
    for side, other in (("after", leg.ahead), ("before", leg.behind)):
        if other:
            name = forecast.train_id_on(other[1], leg) or "a train from the depot"
            parts.append(f"{abs(other[0] + shifts_s[other[1]] - time_s):.0f} s {side} {name}")
    return " and ".join(parts) or "at an even interval"
