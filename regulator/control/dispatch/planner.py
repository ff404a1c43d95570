"""Makes one plan: a re-timed forecast, and each train's next departure with its reason."""

from collections.abc import Sequence
from typing import NamedTuple

from regulator.control.dispatch.retiming import best_shifts_s, limits_s
from regulator.control.forecast.forecast import Forecast, Leg
from regulator.control.forecast.forecaster import forecast_line
from regulator.control.forecast.next_trips import Start
from regulator.control.forecast.passengers import Passengers
from regulator.control.orders import Order
from regulator.control.state import CoreState, Departure
from regulator.control.tolerances import ON_TIME_S, SHORTEST_WAIT_S
from regulator.control.tracking.learning import Learning
from regulator.line.model import Dispatch, Line

# A trip keeps its timetabled start if the best one is within this share of a headway of it. The
# share is larger while the line runs to time, when passengers can rely on the timetable.
_AS_GOOD_SHARE = 0.03
_AS_GOOD_ON_TIME_SHARE = 0.2
# The line runs to time once every train has been on time for this long.
_SETTLING_S = 600.0
# This much of a wait for the next platform is left to the signalling, so that the train is ready.
_TUNNEL_WAIT_S = 45.0
# A turn may be this much quicker than is thought, and a command that comes too soon does no harm.
_TURN_DOUBT_S = 60.0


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
        if not self._keeps_time(forecast):
            unsettled_until_s = state.now_s + _SETTLING_S
        is_on_time = state.now_s >= unsettled_until_s
        shifts_s = best_shifts_s(line, dispatch, forecast, passengers, is_on_time)
        as_good_s = forecast.headway_s * (_AS_GOOD_ON_TIME_SHARE if is_on_time else _AS_GOOD_SHARE)
        departures = {
            leg.trip.train_id: self._departure(forecast, shifts_s, number, as_good_s)
            for number, leg in enumerate(forecast.legs, 1)
            if leg.trip.train is not None and leg.index == leg.trip.first
        }
        forecast.shift(shifts_s)
        return Plan(forecast, passengers, departures, unsettled_until_s)

    def _departure(
        self, forecast: Forecast, shifts_s: Sequence[float], number: int, as_good_s: float
    ) -> Departure:
        leg = forecast.legs[number - 1]
        trip, (low_s, high_s) = leg.trip, limits_s(self._line, self._dispatch, forecast, leg)
        shift_s = min(max(shifts_s[number], low_s), high_s)
        time_s: float | None = None
        reason = ""
        if trip.start:
            time_s, reason = _start(leg, trip.start, shifts_s, shift_s, as_good_s)
        elif (wait_s := min(_queuing_s(forecast, leg), high_s)) >= max(shift_s, SHORTEST_WAIT_S):
            name = self._line.network.station_name(trip.pattern.trip.stop_ids[leg.index + 1])
            time_s = round(leg.departure_s + wait_s)
            reason = f"It waits here because the platform at {name} is taken."
        elif shift_s >= SHORTEST_WAIT_S:
            time_s = round(leg.departure_s + shift_s)
            reason = f"It is held so as to leave {_gaps_in_words(leg, time_s, shifts_s)}."
        return Departure(
            station_id=trip.pattern.platforms[leg.index][0],
            time_s=time_s,
            arrival_s=trip.arrivals_s[0],
            ready_s=min(trip.start.ready_s, time_s) if trip.start and time_s else leg.departure_s,
            reason=reason,
            follower_id=forecast.legs[leg.behind[1] - 1].trip.train_id if leg.behind else "",
        )

    def _keeps_time(self, forecast: Forecast) -> bool:
        """Whether the timetable's trips and no others are running, each close to its time."""
        now_s, state = forecast.now_s, self._state
        if any(each.until_s > now_s + ON_TIME_S for each in forecast.blockages.values()):
            return False
        for trip in forecast.trips:
            if trip.train and (journey := trip.train.journey):
                off_s = 0.0 if trip.start else journey.slip_s - journey.shift_s
                if not journey.matched or abs(off_s) > ON_TIME_S:
                    return False
        planned = {trip.start.trip.id for trip in forecast.trips if trip.start and trip.start.trip}
        reach_s = 2 * forecast.headway_s
        due = self._line.duties(now_s).starting_between(
            max(now_s - reach_s, state.heard_since_s), now_s + reach_s
        )
        return all(trip.id in planned or trip.id in state.started for trip in due)


def _start(
    leg: Leg, start: Start, shifts_s: Sequence[float], shift_s: float, as_good_s: float
) -> tuple[float, str]:
    """The departure to command at a trip's first stop, and the reason for it."""
    time_s = round(leg.departure_s + shift_s - start.delay_s)
    off_s = time_s - start.usual_s
    if leg.is_blocked:
        return max(start.ready_s, start.usual_s), "It can leave once the blockage here ends."
    soonest_s = min(start.ready_s, max(start.usual_s, start.ready_s - _TURN_DOUBT_S))
    if (
        start.trip
        and abs(time_s - max(start.usual_s, start.ready_s)) <= as_good_s
        and start.usual_s >= soonest_s
    ):
        return start.usual_s, "It waits for its timetabled time."
    if time_s <= start.ready_s + 1:
        return soonest_s, "It leaves as soon as it is ready."
    gaps = _gaps_in_words(leg, time_s + start.delay_s, shifts_s)
    if start.trip is None:
        return time_s, f"It waits so as to leave {gaps}."
    when = f"{abs(off_s):.0f} s {'after' if off_s > 0 else 'before'} its timetabled time"
    return time_s, f"It waits until {when}, so as to leave {gaps}."


def _queuing_s(forecast: Forecast, leg: Leg) -> float:
    """During a blockage, how long the train should wait here and not outside the next platform."""
    legs = leg.trip.legs
    if not forecast.blockages or len(legs) < 2 or legs[1] == legs[0]:
        return 0.0
    queue = forecast.legs[legs[1] - 1]
    return 0.0 if queue.is_blocked else queue.slack_s - _TUNNEL_WAIT_S


def _gaps_in_words(leg: Leg, time_s: float, shifts_s: Sequence[float]) -> str:
    sides = ((leg.ahead, "after the train ahead"), (leg.behind, "before the next"))
    parts = [
        f"{abs(other[0] + shifts_s[other[1]] - time_s):.0f} s {side}"
        for other, side in sides
        if other
    ]
    return " and ".join(parts) or "at an even interval"
