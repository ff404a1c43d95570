"""The core for one line: a message and the time in, commands out.

message -> tracking -> forecast -> dispatch -> strategy -> guard -> delivery -> command
"""

from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from regulator.control.command import Command, Proposal
from regulator.control.decisions import Decisions
from regulator.control.delivery.delivery import Delivery
from regulator.control.delivery.handover import Handover, take_in
from regulator.control.dispatch.dispatcher import Dispatcher, Settled
from regulator.control.dispatch.planner import Planner
from regulator.control.forecast.forecast import Forecast
from regulator.control.forecast.forecaster import forecast_line
from regulator.control.forecast.predictions import PredictedTrip, predicted_trips
from regulator.control.forecast.second_cost import second_cost
from regulator.control.messages import Flow, Message, Position
from regulator.control.modes import Mode
from regulator.control.operator.answers import Answers
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Acknowledgement, Order, Recommendation
from regulator.control.rejection import Reason, Rejected
from regulator.control.situation import Situation, Strategy
from regulator.control.state import Call, CoreState, Decision, TrainState
from regulator.control.strategies import Strategies
from regulator.control.strategies.baselines import Fixed
from regulator.control.tracking.roster import Roster
from regulator.errors import InputError
from regulator.line.model import Line


class Outcome(NamedTuple):
    """What one message, or one other event, has led to."""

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
        """`strategy` replaces the line's own. `state` comes from a checkpoint."""
        self.line = line
        self.network = line.network
        self.state = state = state or CoreState()
        self.orders = orders = StandingOrders(line, state)
        self.answers = Answers(line, orders, state)
        self.roster = roster = Roster(line, orders, state)
        self._dispatcher = None
        if line.dispatch:
            self._dispatcher = Dispatcher(line, line.dispatch, roster.learning, orders, state)
        self._strategies = Strategies(line, strategy)
        self._decisions = Decisions(line, roster, orders, self._dispatcher, state)
        self.delivery = Delivery(line, roster.journeys, orders, state)
        self._reported: TrainState | None = None  # between `respond` and `review`

    def handle(self, subject_id: str, message: Message, now_s: float) -> Outcome:
        """Process one message: `respond`, then `review`. `subject_id` is from its topic."""
        outcome = self.respond(subject_id, message, now_s)
        if (more := self.review(outcome)) is _NOTHING:
            return outcome
        return outcome._replace(
            commands=outcome.commands + more.commands,
            recommendations=outcome.recommendations + more.recommendations,
        )

    def respond(self, subject_id: str, message: Message, now_s: float) -> Outcome:
        """The message's own answer, which the caller may publish before it calls `review`."""
        self._advance(now_s)
        if isinstance(message, Order):
            # An order counts once the leader has accepted it. A standby learns of it by `adopt`.
            return self._obey(message) if self.state.is_publishing else _NOTHING
        try:
            if isinstance(message, Flow):
                self.roster.note_flow(subject_id, message)
                return _NOTHING
            return self._follow(subject_id, message)
        except Rejected as rejected:
            return Outcome(rejected=rejected)

    def review(self, response: Outcome) -> Outcome:
        """Learn, make any plan that is due, and return what is owed. Call it after `respond`."""
        reported, self._reported = self._reported, None
        self.roster.learning.learn_runs()
        if response.rejected is not None:
            return _NOTHING  # `Regulator.receive` raises it, and would lose anything beside it
        if self.state.authority.standing and self.roster.end_cleared_blockages():
            self._note_news()
        has_lapsed = self.orders.end_lapsed(self.state.now_s)
        recommendations = self._dispatcher.review() if self._dispatcher else None
        if has_lapsed or recommendations is not None:
            outcome = self._revise_all(None, retime=recommendations is not None)
            return outcome._replace(recommendations=recommendations or outcome.recommendations)
        commands = self._revise(reported, None) if reported else ()
        return Outcome(commands) if commands else _NOTHING

    def end_lapsed(self, now_s: float) -> Outcome | None:
        """End expired orders though no message has come. None if there is none to end."""
        if not self.orders.end_lapsed(now_s):
            return None
        self._advance(now_s)
        return self._revise_all(None)

    def resume(self, now_s: float, *, has_predecessor: bool = True) -> Outcome:
        """Begin to publish, after a start, an outage or a takeover, and return what is owed.

        `has_predecessor` says that another instance, or an earlier start, may have published.
        """
        self._advance(now_s)
        again = self.delivery.resume(has_predecessor=has_predecessor)
        outcome = self._revise_all(None)
        return outcome._replace(commands=(*again, *outcome.commands))

    def adopt(self, handover: Handover, now_s: float) -> Outcome | None:
        """Take in what the other instance knows. None, with nothing changed, if none is news."""
        if (news := take_in(handover, self.orders, self.roster, self.state, now_s)) is None:
            return None
        self._advance(now_s)
        if news.has_orders and self._dispatcher:
            self._dispatcher.note_orders()
        for release, released_s in news.releases:
            for train in self.answers.unheld(release):
                if train.call and train.call.arrival_s <= released_s:
                    self._decisions.free(train)
        return self._revise_all(None)

    def note_published(self, train_id: str, command: Command | str, now_s: float) -> None:
        """Take note of a command on the broker: the other instance's, or the id of one of ours."""
        if isinstance(command, str):
            if train := self.roster.find(train_id):
                self.delivery.note_seen(train, command)
        elif command.stop_id in self.network.station_of:
            self.delivery.note_published(self.roster.find_or_add(train_id), command, now_s)

    def forecast(self, now_s: float | None = None) -> Forecast:
        """Every train's coming calls, as dispatch would re-time them. It changes nothing.

        `now_s` may be later than the last message.
        """
        state = replace(self.state, now_s=max(self.state.now_s, now_s or 0.0))
        orders, learning = self.orders.standing(state.now_s), self.roster.learning
        if self.line.dispatch and self.orders.mode(state.now_s) is Mode.AUTO:
            return Planner(self.line, self.line.dispatch, learning, state).plan(orders).forecast
        return forecast_line(self.line, learning, state, orders)

    def predictions(self, now_s: float | None = None) -> list[PredictedTrip]:
        """The times to give passengers, from that forecast."""
        return predicted_trips(self.forecast(now_s), self.roster.learning)

    def strategy_name(self, now_s: float) -> str:
        return self.orders.strategy_name(now_s) or self._strategies.usual_name

    def _follow(self, train_id: str, position: Position) -> Outcome:
        """Take a train's report through every stage, as far as a new call's first command."""
        train, progress = self.roster.note_position(train_id, position)
        self._reported, call = train, progress.arrived
        if self._dispatcher:
            self._dispatcher.note_progress(train, progress)
        if progress.is_corrected:
            return self._correct(train)
        if call is None and progress.departed is None and not progress.missed_calls:
            return _NOTHING
        outcome = Outcome((), None, None, call, progress.departed, progress.missed_calls)
        if call is None or (command_id := self.delivery.open_call(train)) is None:
            return outcome
        is_needed = self.delivery.may_be_held(self.delivery.told(train))
        situation, command = self._decide(train, command_id, is_needed=is_needed)
        if self.state.now_s > command.valid_until_s and not is_needed:
            cause = f"the call was reported {self.state.now_s - call.arrival_s:.0f} s late"
            return outcome._replace(rejected=Rejected(Reason.EXPIRED, cause))
        return outcome._replace(commands=self.delivery.first(train), situation=situation)

    def _correct(self, train: TrainState) -> Outcome:
        """Decide again for a standing train that has proved to be on another trip."""
        is_needed = self.delivery.told(train) is not None
        if not is_needed and self.orders.mode(self.state.now_s) is Mode.OFF:
            return _NOTHING
        self._decide(train, self.delivery.fresh_id(train), is_needed=is_needed)
        return Outcome(self.delivery.owed(train, None, force=True))

    def _decide(
        self, train: TrainState, command_id: str, *, is_needed: bool
    ) -> tuple[Situation, Command]:
        """Decide what the train should do at its call: dispatch, then the strategy, then the guard.

        `is_needed` asks for a real command even in a mode that gives none. It is the fixed table's,
        which the train would have followed anyway.
        """
        mode = self.orders.mode(self.state.now_s)
        if is_needed and (not mode.commands_trains or (train.call and train.call.is_last)):
            mode = Mode.FIXED
        dispatcher = self._decisions.dispatcher_for(train, mode)
        if dispatcher:  # forecast and dispatch: when the train should leave
            dispatcher.note_call(train, mode)
        is_by_table = mode is Mode.FIXED or train.id in self.orders.excluded_ids()
        name = Fixed.name if is_by_table else self.strategy_name(self.state.now_s)
        settled = dispatcher.departure(train) if dispatcher else None
        situation, name, proposal = self._propose(train, name, settled)
        command = self._decisions.guard(train).issue(command_id, name, mode, proposal)  # limits
        self._decisions.keep(train, Decision(proposal, command, dispatcher is not None))
        return situation, command

    def _propose(
        self, train: TrainState, name: str, settled: Settled | None
    ) -> tuple[Situation, str, Proposal]:
        """Have that strategy choose level and dwell, given any departure that dispatch has set."""
        service = self.roster.service()
        situation = self.roster.observer.situation(train, service, settled and settled.depart_s)
        cost = second_cost(self.line, self.state, service.duties, train, situation)
        situation = situation._replace(cost=cost)
        name, proposal = self._strategies.propose(name, situation)
        return situation, name, proposal.leaving_at(*settled) if settled else proposal

    def _revise(
        self, train: TrainState, cause: Order | None, *, retime: bool = False, force: bool = False
    ) -> tuple[Command, ...]:
        """Bring a train's decision up to date, and return what it is then owed.

        `cause` is the order that has just come, if any. `retime` consults dispatch's latest plan,
        and `force` sends a command even if the train's record agrees with it.
        """
        if not self.delivery.can_reach(train, cause):
            return ()
        if self._decisions.is_real(train):
            is_outdated = self._decisions.is_taken_back(train)
        else:
            is_outdated = force or self.delivery.needs_command(train, cause)
        if is_outdated:
            self._decide(train, self.delivery.fresh_id(train), is_needed=True)
        elif retime and train.decision and (settled := self._decisions.retimed(train)):
            *_, proposal = self._propose(train, train.decision.command.strategy, settled)
            dwell_s = train.decision.proposal.dwell_s  # it is under way, or over
            self._decisions.update(train, replace(proposal, dwell_s=dwell_s))
        else:
            self._decisions.update(train)
        return self.delivery.owed(train, cause, force=force)

    def _revise_all(
        self, cause: Order | None, *, retime: bool = False, forced_ids: Container[str] = ()
    ) -> Outcome:
        """`_revise` for every train, after a change of orders, mode, plan or leader."""
        self.roster.learning.follow_orders()
        mode, commands = self.orders.mode(self.state.now_s), list[Command]()
        for train in self.state.trains.values():
            force = train.id in forced_ids
            if self.roster.follow_short_turn(train):
                self._note_news()
                force |= mode.commands_trains and not (train.call and train.call.is_last)
            commands += self._revise(train, cause, retime=retime, force=force)
        withdrawn = self._dispatcher.withdrawn_by_mode() if self._dispatcher else ()
        return Outcome(tuple(commands), recommendations=withdrawn)

    def _obey(self, order: Order) -> Outcome:
        """Accept or refuse an order, and return its answer with the commands that it leads to."""
        if answer := self.orders.earlier_answer(order):
            return _answered(answer)
        try:
            if order.strategy is not None:
                self._strategies.get(order.strategy)
            applied, has_ended = self.orders.apply(order)
            is_for_trains = applied.action == "release" and not has_ended
            freed = self.answers.unheld(applied) if is_for_trains else []
            if is_for_trains and not freed:
                raise self.answers.refusal(applied)
        except InputError as error:
            return _answered(self.orders.refuse(order, str(error)))
        self._note_news()
        for train in freed:
            self._decisions.free(train)
        outcome = self._revise_all(applied, retime=True, forced_ids={each.id for each in freed})
        for train in freed:
            self.delivery.note_unknown_hold(train)
        answer = self.orders.accept(order, applied, self.answers.reason(applied, outcome.commands))
        return outcome._replace(acknowledgement=answer)

    def _advance(self, now_s: float) -> None:
        if self.roster.advance(now_s):
            self._note_news()

    def _note_news(self) -> None:
        if self._dispatcher:
            self._dispatcher.note_news()


def _answered(answer: Acknowledgement) -> Outcome:
    rejected = None if answer.accepted else Rejected(Reason.ORDER_REFUSED, answer.reason)
    return Outcome(rejected=rejected, acknowledgement=answer)
