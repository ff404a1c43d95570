"""Runs the line forward from the core's state, round terminals and through queues."""

from collections.abc import Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import count

from regulator.control.forecast import blockages
from regulator.control.forecast.forecast import Forecast, ForecastTrip, Leg
from regulator.control.forecast.next_trips import NextTrips, Start
from regulator.control.orders import Order
from regulator.control.state import Call, CoreState, Journey, TrainState
from regulator.control.tolerances import (
    DISRUPTION_S,
    MOST_FORECAST_TRAINS,
    OPEN_HOLD_MARGIN_S,
    SHORTEST_WAIT_S,
    STUCK_AFTER_S,
)
from regulator.control.tracking import slowness
from regulator.control.tracking.calls import departures
from regulator.control.tracking.learning import Learning
from regulator.control.tracking.service import Service
from regulator.line.model import Line
from regulator.line.network import Pattern
from regulator.line.timetable import DAY_S
from regulator.line.usual_times import Quantity

# The forecast covers this many headways, so that each train meets the gaps on both sides of it.
_HORIZON_HEADWAYS = 7
_HORIZON_RANGE_S = (1800.0, 7200.0)


def forecast_line(
    line: Line, learning: Learning, state: CoreState, orders: Sequence[Order]
) -> Forecast:
    """Forecast with no re-timing. `orders` are those that stand, and any short turn on trial."""
    return _Forecaster(line, learning, state, orders).run()


class _Forecaster:
    """Works out one forecast, call by call in order of time."""

    def __init__(
        self, line: Line, learning: Learning, state: CoreState, orders: Sequence[Order]
    ) -> None:
        self._line = line
        self._state = state
        self._recovery_s = max(learning.usual_s(Quantity.RECOVERY), 0.0)
        self._times = cache(learning.expected_times)
        self._service = Service(line, state, orders)
        self._next_trips = NextTrips(line, learning, state, self._service)
        self._blockages = blockages.declared(line, orders)
        self._short_turns = {o.train_id: o.stop_id for o in orders if o.action == "short_turn"}
        # Each call to be made: its place in the order, a tie-break, its trip and stop, the soonest
        # that it can leave, and the `before` and `slack_s` of any leg that it begins.
        self._calls: list[tuple[float, int, ForecastTrip, int, float, int, float]] = []
        self._numbers = count()
        now_s, (least_s, most_s) = state.now_s, _HORIZON_RANGE_S
        headway_s = self._next_trips.headway_s
        horizon_s = min(max(_HORIZON_HEADWAYS * headway_s, least_s), most_s)
        end_s = now_s + horizon_s + DISRUPTION_S * state.is_disrupted
        self._forecast = Forecast(
            now_s,
            end_s,
            self._service,
            headway_s,
            self._blockages,
            self._next_trips.trusts_timetable,
        )

    def run(self) -> Forecast:
        ended = []
        for train in sorted(self._service.trains, key=lambda t: -t.seen_s)[:MOST_FORECAST_TRAINS]:
            assert train.journey is not None
            assert train.call is not None
            if train.journey.is_turned_short:  # its order is for this trip, and not the next
                self._short_turns.pop(train.id, None)
            if train.call.is_last:
                ended.append((train, train.journey, train.call))
            else:
                self._place(train, train.journey, train.call)
        for start in self._next_trips.from_depot(self._forecast.end_s):
            self._begin("", start, 0)
        for train, journey, call in sorted(ended, key=lambda each: each[2].arrival_s):
            if next_start := self._next_trips.of_waiting(journey, call):
                self._begin(train.id, next_start, 0)
        self._make_calls()
        return self._forecast

    def _make_calls(self) -> None:
        """Make the queued calls in order. Each ends after its dwell, headway and any blockage."""
        forecast, calls, numbers = self._forecast, self._calls, self._numbers
        gaps, legs, times, recovery_s = forecast.gaps, forecast.legs, self._times, self._recovery_s
        least_s, stands = self._line.regulation.min_headway_s, self._line.stands
        self._note_last_departures()
        # By platform number: the last departure, its leg's number, and that leg if it began there.
        left_s, left_leg = list(forecast.left_s), [0] * len(forecast.left_s)
        began: list[Leg | None] = [None] * len(left_s)
        blocked_s = [0.0] * len(left_s)
        for platform, blockage in self._blockages.items():
            blocked_s[self._line.network.platform_numbers[platform]] = blockage.until_s
        while calls and calls[0][0] < forecast.end_s:
            _, _, trip, index, free_s, leg, slack_s = heappop(calls)
            if index == trip.last:
                self._end(trip, leg)
                continue
            at = trip.pattern.platform_numbers[index]
            if trip.plan and index in stands(trip.plan.id):
                free_s = max(free_s, trip.origin_s + trip.plan.departures_s[index])
            clear_s = left_s[at] + least_s
            departure_s = free_s if free_s > clear_s else clear_s
            if is_blocked := departure_s < blocked_s[at]:
                departure_s = blocked_s[at]
            leader, began[at] = began[at], None
            if not trip.legs or departure_s - free_s > SHORTEST_WAIT_S:
                if trip.legs:
                    trip.arrivals_s[-1] += max(clear_s - free_s, 0.0)
                ahead = (left_s[at], left_leg[at]) if left_s[at] else None
                slack_s += departure_s - free_s
                began[at] = new = Leg(trip, index, departure_s, leg, slack_s, is_blocked, ahead)
                legs.append(new)
                leg = len(legs)
            if leader:
                leader.behind = departure_s, leg
            if left_s[at]:
                gaps += (at, left_s[at], left_leg[at], departure_s, leg)
            left_s[at], left_leg[at] = departure_s, leg
            trip.departures_s.append(departure_s)
            trip.legs.append(leg)
            dwells_s, runs_s = times(trip.pattern)
            arrival_s = departure_s + max(runs_s[index] + trip.pace_s, 1.0)
            index += 1
            if trip.targets_s is not None:
                early_s = trip.targets_s[index] - arrival_s
                arrival_s += -recovery_s if early_s < -recovery_s else min(early_s, recovery_s)
            trip.arrivals_s.append(arrival_s)
            free_s = arrival_s + dwells_s[index] if index < trip.last else arrival_s
            heappush(calls, (arrival_s, next(numbers), trip, index, free_s, leg, 0.0))

    def _place(self, train: TrainState, journey: Journey, call: Call) -> None:
        """Queue the present or next call of a train that is on a trip."""
        pattern = self._line.network.pattern_of[journey.plan_id]
        if call.departure_s is not None:
            self._place_running(train, journey, call.departure_s, pattern)
        elif journey.index:
            self._place_standing(train, journey, call, pattern)
        else:
            self._place_starting(train, journey, call, pattern)

    def _place_running(
        self, train: TrainState, journey: Journey, left_s: float, pattern: Pattern
    ) -> None:
        dwells_s, runs_s = self._times(pattern)
        arrival_s, index = left_s + runs_s[journey.index], journey.index + 1
        self._notice_blockage(train, journey, pattern, arrival_s)
        if arrival_s < train.seen_s:
            # It is overdue. The small term keeps such trains in the order in which they left.
            arrival_s = self._state.now_s + (left_s - self._state.now_s) / 1000
        free_s = arrival_s + (dwells_s[index] if index < len(dwells_s) else 0.0)
        trip = self._add_trip(train.id, pattern, index, None, arrival_s)
        self._queue_present_trip(trip, train, journey.shift_s, arrival_s, free_s)

    def _place_standing(
        self, train: TrainState, journey: Journey, call: Call, pattern: Pattern
    ) -> None:
        now_s, dwell_s = self._state.now_s, self._times(pattern).dwells_s[journey.index]
        free_s, shift_s, decision = call.arrival_s + dwell_s, journey.shift_s, train.decision
        if decision and decision.command.is_held:
            free_s = self._released_s(decision.command.depart_s, free_s)
        else:
            self._notice_blockage(train, journey, pattern, max(free_s, train.leaves_s))
            # Without a sign that it is still there, it has probably left unreported.
            if train.leaves_s > now_s or train.seen_s > free_s - dwell_s / 2:
                free_s = max(free_s, now_s)
            if decision and decision.proposal.depart_s:
                # Dispatch decides its hold afresh, so the shift for the old one is taken out.
                shift_s -= decision.command.depart_s - call.soonest_departure_s(
                    decision.command.dwell_s
                )
        trip = self._add_trip(train.id, pattern, journey.index, None, call.arrival_s)
        self._queue_present_trip(trip, train, shift_s, call.arrival_s, free_s)

    def _place_starting(
        self, train: TrainState, journey: Journey, call: Call, pattern: Pattern
    ) -> None:
        now_s, start = self._state.now_s, self._next_trips.of_standing(train, journey, call)
        command = train.decision.command if train.decision else None
        order_s = free_s = start.departure_s
        shift_s = 0.0
        if command and command.is_held:
            order_s = free_s = self._released_s(command.depart_s, start.ready_s)
        elif command and start.is_leaving:
            free_s, shift_s = max(command.depart_s, start.ready_s) + start.delay_s, journey.shift_s
            order_s = free_s - DAY_S  # before any other train there
        elif self._line.dispatch:
            free_s = max(free_s, now_s + start.delay_s)  # and it keeps its usual place in the order
        overdue_s = train.seen_s - free_s
        if overdue_s > 0:
            free_s = now_s + blockages.further_s(overdue_s)
            order_s = free_s if overdue_s > STUCK_AFTER_S else order_s  # others may pass it
        trip = self._add_trip(train.id, pattern, 0, start, call.arrival_s)
        order_s -= self._times(pattern).dwells_s[0]
        self._queue_present_trip(trip, train, shift_s, order_s, free_s)

    def _queue_present_trip(
        self, trip: ForecastTrip, train: TrainState, shift_s: float, order_s: float, free_s: float
    ) -> None:
        trip.train = train
        if (journey := train.journey) and journey.matched:
            trip.plan, trip.origin_s = self._line.timetable.trips[journey.plan_id], journey.origin_s
            trip.targets_s = [journey.origin_s + shift_s + each for each in trip.plan.arrivals_s]
        heappush(self._calls, (order_s, next(self._numbers), trip, trip.first, free_s, 0, 0.0))

    def _begin(self, train_id: str, start: Start, before: int) -> None:
        """Queue the first call of a trip that has yet to begin, after the leg numbered `before`."""
        leaves_s = start.departure_s
        arrival_s = leaves_s - self._times(start.pattern).dwells_s[start.index]
        trip = self._add_trip(train_id, start.pattern, start.index, start, arrival_s)
        if start.trip is not None:
            trip.plan, trip.origin_s = start.trip, start.origin_s
            trip.targets_s = [start.origin_s + each for each in start.trip.arrivals_s]
        slack_s = leaves_s - start.delay_s - start.ready_s
        number = next(self._numbers)
        heappush(self._calls, (arrival_s, number, trip, start.index, leaves_s, before, slack_s))

    def _end(self, trip: ForecastTrip, leg: int) -> None:
        platform, arrival_s = trip.pattern.platforms[trip.last], trip.arrivals_s[-1]
        if trip.is_turned_short:
            start = self._next_trips.after_short_turn(platform, arrival_s)
        else:
            start = self._next_trips.after(trip.plan.id if trip.plan else None, platform, arrival_s)
        if start is not None:
            self._begin(trip.train_id, start, leg)

    def _add_trip(
        self, train_id: str, pattern: Pattern, index: int, start: Start | None, arrival_s: float
    ) -> ForecastTrip:
        last = len(pattern.platforms) - 1
        trip = ForecastTrip(train_id, pattern, index, last, start, [arrival_s])
        if train := self._state.trains.get(train_id):
            trip.pace_s = slowness.of_train_s(self._state.learned, train.timing)
        if stop_id := self._short_turns.get(train_id):
            places = self._line.turn_backs.keys() & self._line.network.platforms_of(stop_id)
            ahead = [at for at in range(max(index, 1), last) if pattern.platforms[at] in places]
            if ahead:
                trip.last, trip.is_turned_short = ahead[0], True
                del self._short_turns[train_id]
        self._forecast.trips.append(trip)
        return trip

    def _notice_blockage(
        self, train: TrainState, journey: Journey, pattern: Pattern, due_s: float
    ) -> None:
        here, onward = pattern.platforms[journey.index : journey.index + 2]
        if train.seen_s > due_s and here not in self._blockages:
            blockage = blockages.noticed(self._service, self._state, train, here, onward, due_s)
            if blockage:
                self._blockages.setdefault(blockage.platform, blockage)

    def _released_s(self, held_until_s: float, ready_s: float) -> float:
        """When a train that the operator holds will leave."""
        now_s = self._state.now_s
        if held_until_s - now_s > OPEN_HOLD_MARGIN_S:
            held_until_s = now_s + blockages.further_s(now_s - ready_s)
        return max(held_until_s, ready_s, now_s)

    def _note_last_departures(self) -> None:
        state, lasts = self._state, []
        for platform in self._line.network.platform_numbers:
            time_s, train_id = max(departures(state, platform), default=(0.0, ""))
            # Before the feed began or came back, later trains may have left unheard.
            lasts.append((min(time_s, state.now_s) * (time_s >= state.heard_since_s), train_id))
        self._forecast.left_s, self._forecast.left_ids = zip(*lasts, strict=True)
