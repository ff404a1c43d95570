"""Says which trains are in service at one moment, and whether they are keeping to the timetable."""

from collections.abc import Sequence
from functools import cached_property

from regulator.control.orders import Order
from regulator.control.state import Call, CoreState, Journey, TrainState
from regulator.control.tolerances import DISRUPTION_S, ON_TIME_S, REPORT_LAG_S, STUCK_AFTER_S
from regulator.control.tracking.plan import duties_of
from regulator.line.fleet import LONGEST_LAYOVER_S
from regulator.line.model import Line

# A train that is this overdue to start its trip has been taken out of service where it stands.
_PARKED_AFTER_S = 600.0
# One train that is off its time by this share of a headway adds under a tenth to the wait on either
# side of it. That is left to its strategy.
_OFF_HEADWAYS = 0.3


class Service:
    """Reads the state, and changes nothing. So a train that moves again is at once back in."""

    def __init__(self, line: Line, state: CoreState, orders: Sequence[Order]) -> None:
        """`orders` are those that stand."""
        self.duties = duties_of(line, state)
        self.excluded_ids = {order.train_id for order in orders if order.action == "exclude"}
        self._line = line
        self._state = state
        self._orders = orders
        self._blocked = {
            platform
            for order in orders
            if order.action == "blockage"
            for platform in line.network.platforms_of(order.stop_id or "", order.direction_id)
        }

    @cached_property
    def trains(self) -> list[TrainState]:
        return [train for train in self._state.trains.values() if self.has(train)]

    @cached_property
    def taken_trip_ids(self) -> set[str]:
        """The timetabled trips that have been run, or that a train in service is on."""
        journeys = (train.journey for train in self.trains)
        return {*self._state.started, *(each.plan_id for each in journeys if each and each.matched)}

    def has(self, train: TrainState) -> bool:
        """Whether the train is running a trip, or is expected to start another."""
        journey, call, state = train.journey, train.call, self._state
        if journey is None or call is None:
            return False
        if train.id in self.excluded_ids or train.seen_s <= train.replaced_s:
            return False
        if call.is_last:
            return self._will_go_on(journey, call)
        overdue_s = state.now_s - train.due_s
        if overdue_s <= ON_TIME_S or train.is_held:
            return True
        platform = self._line.network.station_of[call.stop_id], call.direction_id
        # Some feeds report only changes, so a train that is known to be queuing may be silent.
        is_queuing = state.is_disrupted or self._blocked
        silent_s = DISRUPTION_S if is_queuing else self._line.regulation.position_stale_s
        if state.now_s - max(train.seen_s, train.leaves_s) >= silent_s or train.is_unplaced:
            return False
        is_starting = journey.index == 0 and train.is_standing
        if overdue_s > STUCK_AFTER_S * is_starting and self._is_passed(train, call):
            return False
        if platform in self._blocked:
            return True
        if train.seen_s - train.due_s > ON_TIME_S and not (train.has_moved or journey.trip_id):
            return False  # nothing shows that it was ever more than a parked train
        return not is_starting or overdue_s < _PARKED_AFTER_S

    def counts(self, call: Call) -> bool:
        """Whether a call was made in service, and not by a train that has stood parked since."""
        train = self._state.trains.get(call.train_id)
        return (
            train is None
            or train.call is not call
            or call.departure_s is not None
            or call.is_last
            or self.has(train)
        )

    def is_disturbed(self) -> bool:
        """Whether something that is known for sure keeps the line from its timetable.

        One train's reports can be wrong in any way, so they count only once it has moved along its
        trip. A train that seems stuck counts once another is held up too.
        """
        limit_s, overdue = self._line.regulation.punctual_s, 0
        if self._blocked or any(order.action == "short_turn" for order in self._orders):
            return True
        most_off_s = max(limit_s, _OFF_HEADWAYS * self.duties.line_headway_s(self._state.now_s))
        for train in self.trains:
            journey, timing = train.journey, train.timing
            if train.is_held or (
                journey
                and journey.is_confirmed
                and (not journey.matched or (timing and abs(timing.off_s) > most_off_s))
            ):
                return True
            overdue += (
                not (train.call and train.call.is_last) and train.seen_s - train.due_s > limit_s
            )
        return overdue > 1 or (self._lacks_a_trip() and not self._has_lost_a_train())

    def _will_go_on(self, journey: Journey, call: Call) -> bool:
        """Whether a train that has ended its trip is still expected to start another."""
        state, duties = self._state, self.duties
        waited_s = state.now_s - call.arrival_s
        station_id = self._line.network.station_of[call.stop_id]
        if waited_s > LONGEST_LAYOVER_S or journey.is_turned_short:
            return waited_s <= LONGEST_LAYOVER_S
        own = duties.next_trip.get(journey.plan_id) if journey.matched else None
        is_still_due = (
            own is not None and own.id not in state.started and duties.start_s(own) > state.now_s
        )
        if is_still_due and state.learned.blocks_hold:
            return True
        if state.turned_s.get(station_id, 0.0) > call.arrival_s:
            return False  # a train that came in after it has gone first
        longest_s = state.learned.renumbering_s.get(station_id, 2 * duties.layover_s(station_id))
        return waited_s <= longest_s + REPORT_LAG_S

    def _is_passed(self, train: TrainState, call: Call) -> bool:
        """Whether a train that came to its last platform after it has gone further than it has."""
        platform = self._line.network.station_of[call.stop_id], call.direction_id
        for later in self._state.calls_at(platform):
            if (
                later.train_id != train.id
                and later.arrival_s > call.arrival_s
                and not later.is_last
            ):
                other = self._state.trains.get(later.train_id)
                has_called_again = other is not None and other.call is not later
                if has_called_again or (train.is_standing and later.departure_s):
                    return True
        return False

    def _lacks_a_trip(self) -> bool:
        """Whether a timetabled trip should be under way, and no train has been seen on it."""
        duties, state = self.duties, self._state
        if state.now_s < state.moved_again_s + REPORT_LAG_S:
            return False  # after an outage, its train may be the next to report
        return any(
            trip.id not in self.taken_trip_ids
            and trip.departures_s[1] + REPORT_LAG_S < since_s < trip.arrivals_s[-1]
            for trip in duties.starting_between(
                max(state.heard_since_s, state.now_s - duties.longest_trip_s), state.now_s
            )
            for since_s in [state.now_s - duties.origins_s[trip.id]]
        )

    def _has_lost_a_train(self) -> bool:
        """Whether some train's reports have stopped following it, so it may be running unseen."""
        stale_s = self._line.regulation.position_stale_s
        for train in self._state.trains.values():
            journey, call = train.journey, train.call
            if self._state.now_s - train.seen_s < stale_s and train.is_unplaced:
                return True
            if journey and call and journey.matched and not call.is_last:
                is_accounted_for = train.id in self.excluded_ids or train.seen_s <= train.replaced_s
                late_s = max(self._state.now_s - train.due_s, journey.slip_s - journey.shift_s)
                is_overdue = late_s > ON_TIME_S
                if is_overdue and (train.has_moved or journey.trip_id) and not is_accounted_for:
                    return True
        return False
