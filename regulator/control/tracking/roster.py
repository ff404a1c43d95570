"""The tracking stage: takes in positions and flows, and keeps where each train is."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from regulator.control.messages import Flow, Position
from regulator.control.operator.standing import StandingOrders
from regulator.control.rejection import Reason, Rejected
from regulator.control.state import Call, CoreState, Journey, TrainState
from regulator.control.tolerances import CLOCK_SKEW_S, FORGET_AFTER_S
from regulator.control.tracking.calls import last_sure_departure_s
from regulator.control.tracking.crowding import Crowding
from regulator.control.tracking.forgetting import add_train, forget_after, forget_silent
from regulator.control.tracking.journeys import Journeys
from regulator.control.tracking.learning import Learning
from regulator.control.tracking.observer import Observer
from regulator.control.tracking.plan import duties_of, note_named_trip, note_offset
from regulator.control.tracking.service import Service
from regulator.control.tracking.tracker import Progress, Tracker
from regulator.control.tracking.warnings import roster_warnings
from regulator.line.fleet import LONGEST_LAYOVER_S
from regulator.line.model import Line
from regulator.line.network import Platform
from regulator.line.usual_times import Quantity

# Often enough for trains that are forgotten after hours, and seldom enough to cost nothing.
_SWEEP_EVERY_S = 600
# If no train has been heard to arrive or leave for this long, the feed may have been down.
_LULL_S = 180.0


class Sighting(NamedTuple):
    """A train's latest call, as another instance knows it."""

    train_ids: tuple[str, ...]  # the present one first
    arrival: Position
    seen_s: float  # its last report
    has_left: bool


class Roster:
    def __init__(self, line: Line, orders: StandingOrders, state: CoreState) -> None:
        self.journeys = journeys = Journeys(line)
        self.crowding = Crowding(line, state)
        self.learning = Learning(line, journeys, state)
        self.observer = Observer(line, journeys, self.crowding, self.learning, state)
        self._tracker = Tracker(line, journeys, state)
        self._line = line
        self._orders = orders
        self._state = state

    def advance(self, now_s: float) -> bool:
        """Set the time, and return whether the clock has been put back."""
        state = self._state
        before_s, state.now_s = state.now_s, now_s
        if is_put_back := now_s < before_s - CLOCK_SKEW_S:
            forget_after(state, now_s + CLOCK_SKEW_S)
        elif now_s // _SWEEP_EVERY_S != before_s // _SWEEP_EVERY_S:
            self.learning.note_stabled()
            forget_silent(state)
        return is_put_back

    def note_flow(self, stop_id: str, flow: Flow) -> None:
        """Take in a platform's flow. Raises Rejected if it cannot be used."""
        self._check_time(flow.timestamp)
        self.crowding.update(stop_id, flow)

    def note_position(self, train_id: str, position: Position) -> tuple[TrainState, Progress]:
        """Take in a train's report, and learn from it. Raises Rejected if it cannot be used."""
        self._check_time(position.timestamp)
        state, known = self._state, self.find(train_id)
        turn = self._turn_ahead(known) if known and state.authority.standing else None
        if state.now_s - state.heard_s > self._line.regulation.position_stale_s:
            state.heard_since_s = position.timestamp
        progress = self._track(known, train_id, position)
        train, state.heard_s = self.find(train_id), state.now_s
        assert train is not None
        if train.has_moved and (progress.arrived or progress.departed):
            if state.now_s - state.moved_s > _LULL_S:
                state.moved_again_s = state.now_s
            state.moved_s = state.now_s
        if progress.arrived or progress.is_corrected:
            self._note_trip(train, position, progress)
        if progress.is_corrected:
            self.learning.note_correction(train)
        elif progress.arrived:
            if turn and turn != self._turn_ahead(train):  # it has reversed, or gone on
                self._orders.end_short_turn(train.id)
            self._note_arrival(train, progress.arrived)
        elif progress.departed:
            self.learning.note_departure(train, progress.departed)
            train.left_heard_s = max(state.now_s, train.seen_s)
        return train, progress

    def service(self) -> Service:
        """Which trains are in service now."""
        return Service(self._line, self._state, self._orders.standing(self._state.now_s))

    def warnings(self) -> dict[str, str]:
        """What the operator should know of the roster, by the name of its alarm."""
        return roster_warnings(self._line, self._state, self.service())

    def find(self, train_id: str) -> TrainState | None:
        """The train that has, or had, that id."""
        state = self._state
        return state.trains.get(train_id) or state.trains.get(state.key_of(train_id))

    def find_or_add(self, train_id: str) -> TrainState:
        return self.find(train_id) or add_train(self._state, train_id)

    def expect(self, train: TrainState, depart_s: float, run_s: float) -> None:
        """Expect the train to obey a command with that departure and running time."""
        assert train.journey is not None
        overrun_s = self.observer.overrun_s(train.journey)
        # The part that is lost at the platform must not count again once the train has left.
        standing_s = max(min(self.learning.usual_s(Quantity.DWELL_OVERRUN), overrun_s), 0.0)
        self._tracker.expect(train, depart_s + standing_s, run_s + overrun_s - standing_s)

    def follow_short_turn(self, train: TrainState) -> bool:
        """End the train's trip where it stands, or let it go on again, as the orders now say.

        Returns whether that has changed.
        """
        journey, call = train.journey, train.call
        if journey is None or call is None or not (train.is_standing or journey.is_turned_short):
            return False
        turn = self._orders.short_turn_at(train.id, self.journeys.platform(journey))
        if journey.is_turned_short == (turn is not None):
            return False
        if turn:
            self._orders.extend_short_turn(turn)
        journey.is_turned_short = turn is not None
        call.is_last = self.journeys.is_over(journey)
        return True

    def end_cleared_blockages(self) -> bool:
        """End each declared blockage that a train has since left. Returns whether any ended."""
        ended = [
            self._orders.end_blockage(platform, last_sure_departure_s(self._state, platform))
            for order in self._state.authority.standing
            if order.action == "blockage"
            for platform in self._line.network.platforms_of(order.stop_id or "", order.direction_id)
        ]
        return any(ended)

    def note_sighting(self, sighting: Sighting) -> tuple[TrainState, bool]:
        """Find or add the train, and move it if the other instance has later news of its place.

        Returns the train, and whether anything has changed.
        """
        state, station_of = self._state, self._line.network.station_of
        known = [train for name in sighting.train_ids if (train := self.find(name))]
        train = max(known, key=lambda each: each.seen_s, default=None)
        train = train or add_train(state, sighting.train_ids[0])
        new_ids = [
            name
            for name in sighting.train_ids
            if (other := self.find(name)) is not train and not (other and other.seen_s)
        ]
        for name in new_ids:
            state.trains.pop(name, None)
            state.other_ids[name] = train.id
        there = station_of.get(sighting.arrival.stop_id)
        here = station_of[train.call.stop_id] if train.call else None
        ours_s = (train.seen_s, train.call.arrival_s) if train.call else (0.0, 0.0)
        is_later = ours_s < (sighting.seen_s, sighting.arrival.timestamp)
        has_moved = there not in (None, here) and is_later
        if has_moved:
            seen_s, train.seen_s = max(train.seen_s, sighting.seen_s), 0.0
            with suppress(Rejected):  # the other instance may have another line folder
                self._track_afresh(train, sighting.arrival)
            train.seen_s = seen_s
            if train.call and sighting.has_left:
                train.call.departure_s = train.left_heard_s = sighting.seen_s
        return train, has_moved or bool(new_ids) or not known

    def _turn_ahead(self, train: TrainState) -> Platform | None:
        """The platform, at or after its latest call, where an order is to turn the train short."""
        onward = train.journey and self.journeys.platforms(train.journey)[train.journey.index :]
        return next((at for at in onward or () if self._orders.short_turn_at(train.id, at)), None)

    def _check_time(self, timestamp_s: float) -> None:
        ahead_s = timestamp_s - self._state.now_s
        if ahead_s > CLOCK_SKEW_S:
            raise Rejected(Reason.FUTURE, f"{ahead_s:.0f} s in the future")
        if ahead_s < -FORGET_AFTER_S:
            raise Rejected(Reason.STALE, f"{-ahead_s:.0f} s old")

    def _track(self, known: TrainState | None, train_id: str, position: Position) -> Progress:
        """Track a report, and believe one from an earlier stop if an order held the train there.

        The report from further on is then more likely the wrong one.
        """
        try:
            return self._tracker.update(train_id, position)
        except Rejected as rejected:
            if rejected.reason is not Reason.BACKWARDS or known is None or known.call is None:
                raise
            told = known.told_at(self._line.network.station_of[position.stop_id])
            if told is None or not told.was_held or told.kept_until_s <= self._state.now_s:
                raise
            return self._track_afresh(
                known, replace(position, direction_id=known.call.direction_id)
            )

    def _track_afresh(self, train: TrainState, position: Position) -> Progress:
        train.journey = train.call = train.decision = train.timing = None
        return self._tracker.update(train.id, position)

    def _note_trip(self, train: TrainState, position: Position, progress: Progress) -> None:
        """Learn from a train's trip which service is being run, and whether to its times."""
        journey, line, state = train.journey, self._line, self._state
        assert journey is not None
        if journey.matched and journey.trip_id and not journey.is_confirmed:
            note_named_trip(line, state, journey)
        if journey.matched and journey.is_confirmed:
            start_s = journey.origin_s + self.journeys.plan(journey).departures_s[0]
            state.started[journey.plan_id] = start_s
        station_id = line.network.station_of[position.stop_id]
        if progress.has_confirmed and (named := self.journeys.timetabled(position, station_id)):
            time_s = position.timestamp - named.origin_s - journey.shift_s
            note_offset(
                line, state, self.journeys.plan(named).time_outside_call_s(named.index, time_s)
            )

    def _note_arrival(self, train: TrainState, call: Call) -> None:
        journey = train.journey
        assert journey is not None
        if self._state.authority.standing:
            self.follow_short_turn(train)
        if journey.index == 0 and train.calls_made == 1:
            self._replace_id(train, journey)
        call.load_percent = train.load_percent
        self.learning.note_arrival(train, call)

    def _replace_id(self, new: TrainState, start: Journey) -> None:
        """Take a new id at a first stop to be the train that has waited longest to start there.

        Many feeds give a train a new id for each trip. If the old id reports again, it is back.
        Some never report the last stop, so an overdue train counts too, unless one was due from
        the depot.
        """
        now_s, station_id = self._state.now_s, self.journeys.platform(start)[0]
        is_due = duties_of(self._line, self._state).comes_from_depot(start.plan_id)
        is_from_depot = start.matched and is_due and self._state.learned.depots_hold
        waiting = [
            (train.call.arrival_s, train.id)
            for train in self._state.trains.values()
            if (journey := train.journey) and train.call and train.trips_made == 1
            if train.replaced_s < train.seen_s < new.seen_s
            and now_s - train.seen_s < LONGEST_LAYOVER_S
            if len(onward := self.journeys.platforms(journey)[journey.index :]) <= 2
            if onward[-1][0] == station_id
            if train.call.is_last or (now_s > train.due_s and not is_from_depot)
        ]
        if waiting:
            old = self._state.trains[min(waiting)[1]]
            old.replaced_s, new.timing, old.timing = old.seen_s, old.timing, None
