"""Turns position reports, which repeat, come late and go missing, into calls."""

from bisect import insort
from dataclasses import replace
from typing import NamedTuple

from regulator.control.messages import Position
from regulator.control.rejection import Reason, Rejected
from regulator.control.state import Call, CoreState, Journey, TrainState
from regulator.control.tolerances import REPORT_LAG_S, SHORTEST_LAP_S
from regulator.control.tracking.fitting import Fitting
from regulator.control.tracking.forgetting import add_train
from regulator.control.tracking.identity import Identity
from regulator.control.tracking.journeys import Journeys
from regulator.control.tracking.plan import duties_of
from regulator.line.model import Line
from regulator.line.network import Platform

# Enough to find the last departures and the train ahead, past a few that ended there.
_CALLS_KEPT_A_PLATFORM = 6
# No train reaches its terminal, changes ends and is back at the stop before in less.
_SHORTEST_TURN_S = 90.0
# A train that overstays is expected to go on doing so for as long again, but no more than this.
_MOST_FORESEEN_S = 60.0
# A train with no timetabled trip starts this share of a headway after the last. With a whole one, a
# single late start would be handed on to every train after it.
_SHARE_OF_HEADWAY = 0.95


class Progress(NamedTuple):
    """What one report revealed."""

    arrived: Call | None = None
    departed: Call | None = None
    missed_calls: int = 0  # stops that the train passed with no report of standing there
    has_stayed: bool = False  # it stands where an earlier report had it leave
    has_confirmed: bool = False  # the arrival is the second on its journey
    is_corrected: bool = False  # it stands where it did, and is on another trip


_NOTHING_NEW = Progress()


class Tracker:
    def __init__(self, line: Line, journeys: Journeys, state: CoreState) -> None:
        self._line = line
        self._network = line.network
        self._journeys = journeys
        self._state = state
        self._identity = Identity(line, journeys, state)
        self._fitting = Fitting(line, journeys, state)

    def update(self, train_id: str, position: Position) -> Progress:
        station_id = self._network.station_of.get(position.stop_id)
        if station_id is None:
            raise Rejected(Reason.UNKNOWN_STOP, f"the line has no stop {position.stop_id!r}")
        train = self._state.trains.get(train_id)
        if train and position.timestamp < train.seen_s:
            raise Rejected(Reason.OUT_OF_ORDER, "a newer report has already come")
        if self._journeys.names.has_corrected_directions:
            position = self._journeys.with_own_direction(position)
        journey = train and train.journey
        trip_id = position.trip_id
        if not journey or position.route_id or (trip_id and trip_id != journey.trip_id):
            self._check_in_service(train, position)
            if self._identity.is_repeat(train_id, position, station_id):
                return _NOTHING_NEW
            train = self._state.trains.get(train_id)
        train = train or add_train(self._state, train_id)
        if position.status == "STOPPED_AT":
            progress = self._stands(train, position, station_id)
        else:
            progress = self._moves(train, position, station_id)
            train.was_running |= not train.is_standing
        train.is_unplaced = self._is_unplaced(train, position, station_id)
        train.seen_s = position.timestamp
        if position.load_percent is not None:
            train.load_percent = position.load_percent
        train.stop_id, train.status = position.stop_id, position.status
        self._project(train)
        return progress

    def expect(self, train: TrainState, leaves_s: float, run_s: float) -> None:
        """Record the departure and running time that the train was commanded."""
        train.leaves_s, train.run_s = leaves_s, run_s
        self._project(train)

    def _check_in_service(self, train: TrainState | None, position: Position) -> None:
        trip_id, route_id = position.trip_id or "", position.route_id or ""
        if reason := self._journeys.names.exclusion(trip_id, route_id):
            if train:  # it has left the line's service, and no revision may follow it
                train.journey = train.call = train.decision = train.timing = None
            named = f"route {route_id!r}" if route_id else f"trip {trip_id!r}"
            raise Rejected(Reason(reason), f"{named} is no part of this line's service")

    def _is_unplaced(self, train: TrainState, position: Position, station_id: str) -> bool:
        """Whether the train is running to a far stop or, after a silence, on another trip."""
        if position.status == "STOPPED_AT":
            return False
        if (journey := train.journey) is None:
            return True
        near = self._journeys.platforms(journey)[journey.index : journey.index + 2]
        was_lost = train.is_unplaced or position.timestamp - train.seen_s > REPORT_LAG_S
        return all(station_id != at for at, _ in near) or (
            was_lost and not self._journeys.is_still_on(journey, position)
        )

    def _stands(self, train: TrainState, position: Position, station_id: str) -> Progress:
        """Take in a report that the train stands at a stop."""
        if train.journey and train.journey.is_turned_short and self._turn(train, position):
            assert train.journey is not None
            return Progress(
                self._record(train, train.journey, position.stop_id, position.timestamp)
            )
        if self._is_same_call(train, position, station_id):
            assert train.call is not None
            # An equal timestamp is a duplicate that overtook the report of leaving.
            if position.timestamp > train.seen_s and not train.is_standing:
                train.call.departure_s = None
                return Progress(has_stayed=True)
            return Progress(is_corrected=True) if self._correct(train, position) else _NOTHING_NEW
        journey, missed_calls = train.journey, 0
        index = self._index_on_journey(train, position, station_id)
        if journey is not None and index is not None:
            missed_calls = self._pass_unseen(train, journey, index, position.timestamp)
            journey.index = index
        is_along = index is not None
        # An unknown trip is not held to end where its guessed pattern does.
        if journey is None or index is None or (not journey.matched and self._runs_on(journey)):
            journey = self._begin(train, position, station_id)
            train.load_percent, train.trips_made = None, train.trips_made + (not is_along)
        journey = train.journey = self._fitting.likeliest(train, journey, position)
        has_confirmed = is_along and not journey.is_confirmed
        journey.is_confirmed |= is_along
        train.last_station_id = station_id
        train.calls_made += 1
        call = self._record(train, journey, position.stop_id, position.timestamp)
        return Progress(arrived=call, missed_calls=missed_calls, has_confirmed=has_confirmed)

    def _correct(self, train: TrainState, position: Position) -> bool:
        """Put a standing train on the timetabled trip that it now names. Returns whether it did."""
        old, call = train.journey, train.call
        assert old is not None
        assert call is not None
        if position.trip_id in (None, "", old.trip_id) or not train.is_standing:
            return False
        journey = self._journeys.timetabled(position, self._network.station_of[call.stop_id])
        if journey is None or self._journeys.platform(journey) != self._journeys.platform(old):
            return False
        journey = self._fitting.likeliest(train, journey, position)
        if not journey.matched or self._journeys.is_over(old) or self._journeys.is_over(journey):
            return False
        if old.matched and (old.plan_id, old.origin_s) == (journey.plan_id, journey.origin_s):
            old.trip_id = call.trip_id = journey.trip_id
            return False
        calls = self._state.calls_at(self._journeys.platform(old))
        calls[:] = [other for other in calls if other is not call]
        train.journey, train.call = journey, None
        self._record(train, journey, call.stop_id, call.arrival_s)
        return True

    def _turn(self, train: TrainState, position: Position) -> bool:
        """Start a train that was turned short on its way back, if the report shows it there.

        Its trip id is not consulted, since it may still be the old one.
        """
        journey, call, network = train.journey, train.call, self._network
        assert journey is not None
        assert call is not None
        turn_back = self._line.turn_backs.get(self._journeys.platform(journey))
        if turn_back is None:
            return False
        back = turn_back.to_platform
        if back not in network.platforms_of(position.stop_id, position.direction_id):
            # It may have gone on after all, which ends the short turn.
            station_id = network.station_of[position.stop_id]
            journey.is_turned_short = self._journeys.index_ahead(journey, station_id) is None
            return False
        # Where one id serves both directions, only time tells the new call from the old.
        is_ambiguous = position.direction_id is None and position.stop_id == call.stop_id
        is_soon = position.timestamp < call.arrival_s + turn_back.turn_s / 2
        if is_ambiguous and is_soon and position.trip_id == journey.trip_id:
            return False
        if position.trip_id == journey.trip_id:
            train.journey = self._journeys.untimetabled(position, back, None)
        else:
            train.journey = self._journeys.begin(
                replace(position, direction_id=back[1]), back[0], None
            )
        train.last_station_id, train.load_percent = back[0], None
        return True

    def _begin(self, train: TrainState, position: Position, station_id: str) -> Journey:
        """The new journey of a train that stands at a stop which is not on its old one."""
        # Noted even if the report is rejected, so that the next one shows the direction.
        came_from, train.last_station_id = train.last_station_id, station_id
        if (old := train.journey) is not None:
            if not self._journeys.is_still_on(old, position):
                platform = (station_id, self._journeys.direction_id(old))
                if position.trip_id and not self._journeys.goes_on_from(platform):
                    came_from = None  # a new trip at the end of the line is the one that leaves it
            elif position.timestamp - train.seen_s < SHORTEST_LAP_S and (
                turned := self._journeys.turned_back(old, position, station_id)
            ):
                return turned
        return self._journeys.begin(position, station_id, came_from)

    def _is_same_call(self, train: TrainState, position: Position, station_id: str) -> bool:
        call, journey = train.call, train.journey
        if call is None or journey is None or self._network.station_of[call.stop_id] != station_id:
            return False
        onward = self._journeys.plan(journey).stop_ids[journey.index + 1 : journey.index + 2]
        if onward == (position.stop_id,) != (call.stop_id,):
            return False  # the trip changes platforms here
        silent_s = position.timestamp - train.seen_s
        if self._journeys.is_still_on(journey, position):
            return silent_s < SHORTEST_LAP_S
        # A new trip id, soon after the last report and with no sign of leaving, is only a label.
        if (
            self._journeys.is_over(journey)
            or call.departure_s is not None
            or silent_s > REPORT_LAG_S
        ):
            return False
        renamed = self._journeys.begin(position, station_id, None)
        return self._journeys.direction_id(renamed) == call.direction_id

    def _index_on_journey(
        self, train: TrainState, position: Position, station_id: str
    ) -> int | None:
        """Where the stop lies on the rest of the train's journey. None if it has begun another."""
        journey, call = train.journey, train.call
        if journey is None or call is None or position.timestamp - train.seen_s >= SHORTEST_LAP_S:
            return None
        if not self._journeys.is_still_on(journey, position):
            return None
        index = self._journeys.index_ahead(journey, station_id)
        behind = self._journeys.platforms(journey)[: journey.index + 1]
        if not any(station_id == at for at, _ in behind):
            return index
        # A trip that turns back or goes round comes to the station again.
        if index is not None and (
            index == journey.index + 1 or self._has_had_time(journey, index, position)
        ):
            return index
        # A stop that it has left is a stray report, until it has had the time to go back there.
        if self._journeys.is_over(journey):
            names_its_trip = journey.matched and position.trip_id
            believable_s = call.arrival_s + (_SHORTEST_TURN_S if names_its_trip else 0.0)
        else:
            stood_s = call.departure_s or train.seen_s
            believable_s = stood_s + self._line.regulation.position_stale_s
        if position.timestamp < believable_s:
            raise Rejected(Reason.BACKWARDS, f"it has already left {position.stop_id} on this trip")
        return None

    def _has_had_time(self, journey: Journey, index: int, position: Position) -> bool:
        """Whether, by the report's time, the train could have left the stop before `index`."""
        due_s = journey.origin_s + self._journeys.plan(journey).departures_s[index - 1]
        return position.timestamp > due_s + journey.slip_s - REPORT_LAG_S

    def _runs_on(self, journey: Journey) -> bool:
        """Whether the journey has ended at a platform from which other trips go on."""
        journeys = self._journeys
        return journeys.is_over(journey) and journeys.goes_on_from(journeys.platforms(journey)[-1])

    def _moves(self, train: TrainState, position: Position, station_id: str) -> Progress:
        """Take in a report that the train is on its way to a stop."""
        call, journey = train.call, train.journey
        if call is None or journey is None or self._network.station_of[call.stop_id] == station_id:
            return _NOTHING_NEW
        index = self._journeys.index_ahead(journey, station_id)
        if (
            index is not None
            and index > journey.index + 1
            and self._has_had_time(journey, index, position)
            and self._journeys.is_still_on(journey, position)
        ):
            missed_calls = self._pass_unseen(train, journey, index, position.timestamp)
            return Progress(missed_calls=missed_calls)
        if call.departure_s is not None:
            return _NOTHING_NEW
        call.departure_s = position.timestamp
        if position.status == "INCOMING_AT":
            # The report of leaving was missed, and most of the run is already behind it.
            likely_s = max(train.seen_s, train.leaves_s, position.timestamp - train.run_s)
            call.departure_s = min(likely_s, position.timestamp)
        call.slip_s = call.departure_s - call.planned_departure_s
        return Progress(departed=call)

    def _pass_unseen(self, train: TrainState, journey: Journey, index: int, now_s: float) -> int:
        """Estimate the calls before `index`, or the next train would see a double headway there."""
        plan = self._journeys.plan(journey)
        unseen = range(journey.index + 1, index)
        for journey.index in unseen:
            start_s = journey.origin_s + journey.slip_s
            arrival_s = min(start_s + plan.arrivals_s[journey.index], now_s)
            call = self._record(train, journey, plan.stop_ids[journey.index], arrival_s)
            call.departure_s = min(train.leaves_s, now_s)
        return len(unseen)

    def _record(self, train: TrainState, journey: Journey, stop_id: str, arrival_s: float) -> Call:
        """Add a call at the journey's last stop reached, and make it the train's latest."""
        plan, index = self._journeys.plan(journey), journey.index
        platform = self._journeys.platform(journey)
        if index == 0 and not journey.matched and self._line.dispatch is None:
            journey.origin_s += self._wait_for_headway_s(platform, journey, arrival_s)
        planned_departure_s = journey.origin_s + plan.departures_s[index]
        stop, is_last = self._line.stops[plan.stop_ids[index]], self._journeys.is_over(journey)
        is_stand = journey.matched and index in self._line.stands(plan.id)
        if index == 0 or is_stand:
            # Waiting for its time does not make a train early.
            slip_s = max(0.0, arrival_s + stop.fixed_dwell_s - planned_departure_s)
        else:
            slip_s = arrival_s - journey.origin_s - plan.arrivals_s[index]
        call = Call(
            *(train.id, journey.trip_id, stop_id, platform[1], arrival_s),
            *(planned_departure_s, slip_s, journey.matched, journey.origin_s),
            is_last=is_last,
            plan_id=plan.id,
            is_stand=is_stand,
        )
        calls = self._state.calls[platform[1]].setdefault(platform[0], [])
        insort(calls, call, key=lambda call: call.arrival_s)
        del calls[:-_CALLS_KEPT_A_PLATFORM]
        if (left := train.call) and left.departure_s is None:
            left.likely_departure_s = max(arrival_s - train.run_s, train.seen_s, left.arrival_s)
        train.call, train.decision, journey.slip_s = call, None, slip_s
        train.leaves_s = planned_departure_s + slip_s
        if not is_last:
            train.run_s = plan.arrivals_s[index + 1] - plan.departures_s[index]
        return call

    def _wait_for_headway_s(self, platform: Platform, journey: Journey, arrival_s: float) -> float:
        """How long a train with no timetabled trip must wait to start a headway after the last."""
        calls = self._state.calls_at(platform)
        if not calls:
            return 0.0
        last_s = calls[-1].departure_s or calls[-1].planned_departure_s + calls[-1].slip_s
        ready_s = journey.origin_s + self._journeys.plan(journey).departures_s[0]
        headway_s = duties_of(self._line, self._state).headway_s(platform, arrival_s)
        wait_s = last_s + _SHARE_OF_HEADWAY * headway_s - ready_s
        return min(max(wait_s, 0.0), self._line.regulation.terminal_hold_s)

    def _project(self, train: TrainState) -> None:
        """Update the delay expected at the next stop, from reports alone and not from silence."""
        call, journey = train.call, train.journey
        if call is None or journey is None:
            return
        arrivals_s = self._journeys.plan(journey).arrivals_s
        if journey.index + 1 == len(arrivals_s):
            return
        leaves_s = call.departure_s
        if leaves_s is None:
            # The longer a train has overstayed, the longer it is likely to go on standing.
            overdue_s = max(train.seen_s - train.leaves_s, 0.0)
            leaves_s = train.leaves_s + overdue_s + min(overdue_s, _MOST_FORESEEN_S)
        arrives_s = max(leaves_s + train.run_s, train.seen_s)
        journey.slip_s = arrives_s - journey.origin_s - arrivals_s[journey.index + 1]
