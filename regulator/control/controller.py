"""The core for one line: a message and the time in, commands out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from regulator.control.adoption import Adoption
from regulator.control.answers import Answers
from regulator.control.command import Command
from regulator.control.commander import Commander
from regulator.control.dispatch.dispatcher import Dispatcher
from regulator.control.forecast import blockages
from regulator.control.forecast.forecast import Forecast
from regulator.control.forecast.forecaster import forecast_line
from regulator.control.handover import HandedTrain, Handover
from regulator.control.messages import Flow, Message, Position
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Acknowledgement, Order, Recommendation
from regulator.control.rejection import Reason, Rejected
from regulator.control.situation import Situation, Strategy
from regulator.control.state import Call, CoreState, Hold, TrainState
from regulator.control.strategies import build_strategy
from regulator.control.tracking.crowding import Crowding
from regulator.control.tracking.journeys import Journeys
from regulator.control.tracking.learning import Learning
from regulator.control.tracking.observer import Observer
from regulator.control.tracking.tracker import (
    FORGET_AFTER_S,
    Progress,
    Tracker,
    forget_after,
    forget_silent,
)
from regulator.errors import InputError
from regulator.line.model import Line

CLOCK_SKEW_S = 60.0  # how far ahead of ours a sender's clock may be
_SWEEP_EVERY_S = 600


class Outcome(NamedTuple):
    commands: tuple[Command, ...] = ()
    rejected: Rejected | None = None
    acknowledgement: Acknowledgement | None = None
    arrived: Call | None = None
    departed: Call | None = None
    missed_calls: int = 0  # stops that a train passed with no report of standing there
    situation: Situation | None = None  # what the strategy saw
    recommendations: tuple[Recommendation, ...] = ()


_NOTHING = Outcome()


class Controller:
    """Regulates one line. The same line, state and messages always give the same commands."""

    def __init__(
        self, line: Line, strategy: Strategy | str | None = None, state: CoreState | None = None
    ) -> None:
        """`strategy` replaces the line's own. `state` comes from `checkpoint.restore`."""
        if strategy is None or isinstance(strategy, str):
            strategy = build_strategy(strategy or line.regulation.strategy, line)
        self.line = line
        self.state = state = state or CoreState()
        self.network = line.network
        self.journeys = journeys = Journeys(line)
        self.orders = StandingOrders(line, state.authority, state.key_of)
        self.crowding = Crowding(line, state)
        self.learning = Learning(line, journeys, state)
        self._tracker = Tracker(line, journeys, state)
        self._dispatcher = None
        if line.dispatch:
            self._dispatcher = Dispatcher(line, line.dispatch, self.learning, self.orders, state)
        else:
            state.departures.clear()
        observer = Observer(line, journeys, self.crowding, self.learning, state)
        self._commander = Commander(
            line, strategy, state, journeys, self._tracker, observer, self.orders, self._dispatcher
        )
        self.answers = Answers(line, journeys, self._commander, self.orders, state)
        self._adoption = Adoption(line.network, self._tracker, self._commander, state)
        self._reported: TrainState | None = None  # between `respond` and `review`

    def handle(self, subject_id: str, message: Message, now_s: float) -> Outcome:
        """Process one message: `respond`, then `review`. `subject_id` is from its topic."""
        outcome = self.respond(subject_id, message, now_s)
        if (more := self.review(outcome)) is _NOTHING:
            return outcome
        commands = outcome.commands + more.commands
        return outcome._replace(commands=commands, recommendations=more.recommendations)

    def respond(self, subject_id: str, message: Message, now_s: float) -> Outcome:
        """The message's own answer, which a driver may send before it calls `review`."""
        self._advance(now_s)
        if isinstance(message, Order):
            return self._obey(message)
        try:
            if message.timestamp > now_s + CLOCK_SKEW_S:
                raise Rejected(Reason.FUTURE, f"{message.timestamp - now_s:.0f} s in the future")
            if message.timestamp < now_s - FORGET_AFTER_S:
                raise Rejected(Reason.STALE, f"{now_s - message.timestamp:.0f} s old")
            if isinstance(message, Flow):
                self.crowding.update(subject_id, message)
                return _NOTHING
            return self._follow(subject_id, message)
        except Rejected as rejected:
            return Outcome(rejected=rejected)

    def review(self, response: Outcome) -> Outcome:
        """What else is due: a new plan, and any command that is owed. Call it after `respond`."""
        state, reported, self._reported = self.state, self._reported, None
        if response.rejected is not None:
            return _NOTHING  # `Regulator.receive` raises it, and would lose anything beside it
        self._end_blockages()
        recommendations = self._dispatcher.review() if self._dispatcher else None
        has_lapsed = bool(state.authority.standing) and self.orders.end_lapsed(state.now_s)
        if has_lapsed or recommendations is not None:
            owed = self._commander.owed(state.trains.values(), retime=recommendations is not None)
        elif reported is not None:
            owed = self._commander.owed([reported])
        else:
            return _NOTHING
        return Outcome(tuple(owed), recommendations=recommendations or ())

    def end_lapsed(self, now_s: float) -> Outcome | None:
        """End the orders that have expired, for a driver whose clock runs while no message comes.

        None, with nothing changed, if there is none.
        """
        if not self.orders.end_lapsed(now_s):
            return None
        self._advance(now_s)
        return Outcome(tuple(self._commander.owed(self.state.trains.values())))

    def resume(self, unsent: Mapping[str, float], now_s: float) -> Outcome:
        """Command these trains again, after an outage, a restart or a takeover.

        `unsent` gives, by train, how long the last command that did go out keeps it waiting.
        """
        self._advance(now_s)
        self.state.resumed_s = now_s
        trains = [train for name, train in self.state.trains.items() if name in unsent]
        for train in trains:
            if self._commander.goes_on(train):
                self._commander.resume(train, unsent[train.id])
        return Outcome(tuple(self._commander.owed(trains)))

    def handover(self) -> Handover:
        """What another instance needs in order to take over."""
        return Handover.of(self.state, self.handed_trains())

    def handed_trains(self) -> list[HandedTrain]:
        return [
            HandedTrain.of(train, self.state.other_ids_of(train.id))
            for train in self.state.trains.values()
            if train.journey and train.call
            if train.journey.is_turned_short or self._is_ordered_or_kept(train)
        ]

    def adopt(self, handover: Handover, now_s: float) -> Outcome | None:
        """Take in what another instance knew. None, with nothing changed, if none of it is news."""
        state, before = self.state, Handover.of(self.state, ())
        handover.merge_into(state.authority, self.orders)
        has_new_orders = Handover.of(state, ()) != before
        has_passed = self._adoption.drop_passed_holds(handover.passed_holds)
        news = [each for each in handover.trains if self._adoption.is_news(each, now_s)]
        if not (has_new_orders or news or has_passed):
            return None
        self._advance(now_s)
        firsts = [command for each in news if (command := self._adoption.adopt(each))]
        if has_new_orders:
            return Outcome((*firsts, *self._after_orders(None)))
        return Outcome((*firsts, *self._commander.owed(state.trains.values())))

    def hold_on(self, train: TrainState) -> Hold | None:
        """What may still keep the train at its latest call."""
        return self._commander.hold_on(train) if train.holds else None

    def forecast(self) -> Forecast:
        """Every train's coming calls, as dispatch would now re-time them. It changes nothing."""
        orders = self.orders.standing(self.state.now_s)
        if self._dispatcher is None:
            return forecast_line(self.line, self.learning, self.state, orders)
        return self._dispatcher.planner.plan(orders).forecast

    def strategy_name(self, now_s: float) -> str:
        return self._commander.strategy_name(now_s)

    def _is_ordered_or_kept(self, train: TrainState) -> bool:
        if train.decision and train.decision.command.order_ids:
            return True
        now_s = self.state.now_s
        is_ordered = any(hold.is_ordered and hold.until_s > now_s for hold in train.holds)
        return is_ordered or self.hold_on(train) is not None

    def _advance(self, now_s: float) -> None:
        state = self.state
        before_s, state.now_s = state.now_s, now_s
        if now_s < before_s - CLOCK_SKEW_S:
            forget_after(state, now_s + CLOCK_SKEW_S)  # the clock was put back
            state.heard_s = state.plan_due_s = 0.0
        elif now_s // _SWEEP_EVERY_S != before_s // _SWEEP_EVERY_S:
            self.learning.note_stabled()
            forget_silent(state)

    def _follow(self, train_id: str, position: Position) -> Outcome:
        state = self.state
        known = state.trains.get(train_id) or state.trains.get(state.key_of(train_id))
        if known is not None and known.holds:
            arrived, departed, missed_calls = self._track_held(known, train_id, position)
        else:
            arrived, departed, missed_calls = self._tracker.update(train_id, position)
        train = state.trains.get(train_id) or state.trains[state.key_of(train_id)]
        if known is None and train.holds and self._commander.hold_on(train) and not arrived:
            self._commander.resend(train)  # it has a new id, which has not had the command
        if state.now_s - state.heard_s > self.line.regulation.position_stale_s:
            state.heard_since_s = position.timestamp
        state.heard_s = state.now_s
        if arrived is None and departed is None and not missed_calls:
            last = train.decision
            is_ordered = last is not None and (last.is_in_doubt or last.command.order_ids)
            if is_ordered or train.holds or state.authority.standing:
                self._reported = train
            return _NOTHING
        if arrived is None:
            if departed is not None:
                self._note_departure(train, departed)
            return Outcome(departed=departed, missed_calls=missed_calls)
        if state.authority.standing and self._turn_short(train) and self._dispatcher:
            self._dispatcher.note_news()
        self.learning.note_arrival(train, arrived)
        if (decided := self._commander.decide(train, arrived)) is None:
            return Outcome(arrived=arrived, missed_calls=missed_calls)
        command, situation = decided
        if state.now_s > command.valid_until_s:
            late_s = state.now_s - arrived.arrival_s
            expired = Rejected(Reason.EXPIRED, f"the call was reported {late_s:.0f} s late")
            return Outcome(rejected=expired, arrived=arrived, missed_calls=missed_calls)
        commands = self._commander.to_each_id(train, command)
        return Outcome(commands, arrived=arrived, missed_calls=missed_calls, situation=situation)

    def _track_held(self, train: TrainState, train_id: str, position: Position) -> Progress:
        """Track a train that may be held, which makes any report of its leaving doubtful."""
        was_standing, unpassed = train.is_standing, self._unpassed_holds(train)
        try:
            progress = self._tracker.update(train_id, position)
        except Rejected as rejected:
            hold = self._commander.hold_on(train, position.stop_id)
            if rejected.reason is not Reason.BACKWARDS or hold is None or not hold.is_ordered:
                raise
            train.journey = train.call = train.decision = train.timing = None
            position = replace(position, direction_id=hold.direction_id)
            progress = self._tracker.update(train.id, position)
        if progress.arrived is train.call:
            kept = (*unpassed, self._commander.hold_on(train))
            self._adoption.note_passed(train, [hold for hold in train.holds if hold not in kept])
        elif self._dispatcher and train.is_standing and not was_standing:
            self._dispatcher.note_news()  # the last plan took it to have left
        return progress

    def _unpassed_holds(self, train: TrainState) -> list[Hold]:
        """Those at its latest call, or further on, where a wrong report once put it."""
        here, journey, station_of = self.hold_on(train), train.journey, self.network.station_of
        return [
            hold
            for hold in train.holds
            if hold is here
            or (journey and self.journeys.index_ahead(journey, station_of.get(hold.stop_id, "")))
        ]

    def _note_departure(self, train: TrainState, call: Call) -> None:
        self.learning.note_departure(train, call)
        train.left_heard_s = max(self.state.now_s, train.seen_s)
        journey = train.journey
        assert journey is not None
        if journey.shift_s > 0:
            # A train that did not wait as it was told is not early for that.
            journey.shift_s = min(journey.shift_s, max(call.slip_s, 0.0))
        if self._dispatcher and journey.index == 0 and abs(train.seen_s - train.leaves_s) > 30:
            self._dispatcher.note_news()

    def _end_blockages(self) -> None:
        """End each declared blockage that a train has since left."""
        for platform in blockages.declared(self.line, self.state.authority.standing):
            left_s = blockages.last_left_s(self.state, platform)
            if self.orders.end_blockage(platform, left_s) and self._dispatcher:
                self._dispatcher.note_news()

    def _turn_short(self, train: TrainState) -> bool:
        """End a standing train's trip here if an order says so."""
        journey, call = train.journey, train.call
        if journey is None or call is None or call.departure_s is not None:
            return False
        platform = self.journeys.platforms(journey)[journey.index]
        if not self.orders.take_short_turn(train.id, platform, self.state.now_s):
            return False
        journey.is_turned_short = call.is_last = True
        return True

    def _obey(self, order: Order) -> Outcome:
        if answer := self.orders.earlier_answer(order):
            return Outcome(acknowledgement=answer) if answer.accepted else _refused(answer)
        try:
            if order.strategy is not None:
                self._commander.strategy(order.strategy)
            applied, ended = self.orders.apply(order, self.state.now_s)
            if order.action == "release" and not ended:
                for train in self.answers.released_without_order(applied):
                    self._commander.release(train)
                self.orders.note_releases([(applied, self.state.now_s)])
        except InputError as error:
            answer = Acknowledgement(order.id, False, str(error))
            self.orders.remember(answer, order.fingerprint)
            return _refused(answer)
        commands = self._after_orders(applied)
        answer = Acknowledgement(order.id, True, self.answers.reason(applied, commands))
        self.orders.remember(answer, order.fingerprint)
        return Outcome(commands, acknowledgement=answer)

    def _after_orders(self, cause: Order | None) -> tuple[Command, ...]:
        trains = self.state.trains.values()
        if cause is None or cause.action == "short_turn":
            for train in trains:
                self._turn_short(train)
        if self._dispatcher:
            self._dispatcher.note_news()
        return tuple(self._commander.owed(trains, cause, retime=True))


def _refused(answer: Acknowledgement) -> Outcome:
    return Outcome(rejected=Rejected(Reason.ORDER_REFUSED, answer.reason), acknowledgement=answer)
