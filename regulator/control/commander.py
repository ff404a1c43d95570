"""Decides each call's command, and revises it whenever the state calls for another."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from regulator.control.command import Command, Proposal
from regulator.control.delivery.call_ids import claim_call_id, digest
from regulator.control.delivery.guard import OPEN_HOLD_S, Guard, ask
from regulator.control.dispatch.dispatcher import Dispatcher
from regulator.control.modes import Mode
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Order
from regulator.control.situation import Situation, Strategy
from regulator.control.state import Call, CoreState, Decision, Hold, TrainState
from regulator.control.strategies import build_strategy
from regulator.control.strategies.baselines import Fixed
from regulator.control.tracking.journeys import Journeys
from regulator.control.tracking.observer import Observer
from regulator.control.tracking.tracker import Tracker
from regulator.line.model import Line

# A release is renewed each time that it runs out, for about three minutes. After that the wait
# doubles each time, so a train that stays where it is gets about 30 in all.
_PROMPT_RENEWALS = 16
_EARLIER_IDS_KEPT = 8
_MOST_COPIES = 8
_HANDS_OFF = (Mode.OFF, Mode.ADVISORY)


class Commander:
    """What a standing train should do follows from its proposal, the plan and the orders.

    Whenever that differs from the last command made for it, another is owed.
    """

    def __init__(
        self,
        line: Line,
        strategy: Strategy,
        state: CoreState,
        journeys: Journeys,
        tracker: Tracker,
        observer: Observer,
        orders: StandingOrders,
        dispatcher: Dispatcher | None,
    ) -> None:
        self._line = line
        self._state = state
        self._journeys = journeys
        self._tracker = tracker
        self._observer = observer
        self._orders = orders
        self._dispatcher = dispatcher
        self._usual_strategy = strategy.name
        self._strategies = {strategy.name: strategy}

    def strategy_name(self, now_s: float) -> str:
        ordered = [order.strategy for order in self._orders.standing(now_s) if order.strategy]
        return ordered[-1] if ordered else self._usual_strategy

    def strategy(self, name: str) -> Strategy:
        if name not in self._strategies:
            self._strategies[name] = build_strategy(name, self._line)
        return self._strategies[name]

    def decide(self, train: TrainState, call: Call) -> tuple[Command, Situation] | None:
        """The first command for a call and what the strategy saw, or None if it gets none."""
        mode, journey = self._orders.mode(self._state.now_s), train.journey
        assert journey is not None
        if self._journeys.is_over(journey):
            return None
        if train.holds and self.hold_on(train):
            return self._decide_again(train, self._dispatcher)
        if mode is Mode.OFF or self._was_evicted_at(call):
            return None
        call_id = claim_call_id(self._line, self._journeys, train)
        return None if call_id is None else self._decide(train, call_id, mode, self._dispatcher)

    def owed(
        self, trains: Iterable[TrainState], cause: Order | None = None, *, retime: bool = False
    ) -> Iterator[Command]:
        """New commands for those trains that may stand, and whose last one is no longer right.

        Each goes where the first went, whatever the mode is now, so a held train can be released.
        `cause` is the order that has just come, if any. `retime` also consults dispatch's plan.
        """
        now_s = self._state.now_s
        retime = retime and self._orders.mode(now_s) in (Mode.AUTO, Mode.ADVISORY)
        dispatcher = self._dispatcher if retime else None
        for train in trains:
            if not self._can_be_told(train, cause):
                continue
            decision = train.decision
            is_untold = decision is None or decision.command.mode is Mode.ADVISORY
            if is_untold and self._must_be_told(train, cause):
                yield from self.to_each_id(train, self._decide_again(train, None)[0])
            elif decision is not None:
                retimed = dispatcher.retimed(train) if dispatcher else None
                if new := self._revised(train, decision, retimed, cause):
                    yield from self.to_each_id(train, new)

    def to_each_id(self, train: TrainState, command: Command) -> tuple[Command, ...]:
        """The command and, for a train that may be held, a copy for each of its other ids.

        Nothing shows under which id such a train listens.
        """
        if not train.holds or not self._state.other_ids or self.hold_on(train) is None:
            return (command,)
        names = self._state.other_ids_of(train.id)[-_MOST_COPIES:]
        return command, *(replace(command, id=digest(command.id, n), train_id=n) for n in names)

    def resend(self, train: TrainState, held_until_s: float = 0.0) -> None:
        """Make the train's command owed again, since the train may be obeying another.

        `held_until_s` is how long that other may keep it.
        """
        assert train.call is not None
        if held_until_s > self._state.now_s:
            self.note_hold(train, Hold(train.call.stop_id, train.call.direction_id, held_until_s))
        if train.decision is not None:
            train.decision = replace(train.decision, renewals=0, is_in_doubt=True)

    def resume(self, train: TrainState, held_until_s: float) -> None:
        """As `resend`, but a first command that the mode now forbids waits for the next mode."""
        decision = train.decision
        is_first = decision is not None and not (decision.earlier_ids or held_until_s)
        is_advice = decision is not None and decision.command.mode is Mode.ADVISORY
        is_forbidden = self._orders.mode(self._state.now_s) in _HANDS_OFF and not is_advice
        if is_first and is_forbidden and not self.hold_on(train):
            train.decision = None
        else:
            self.resend(train, held_until_s)

    def release(self, train: TrainState) -> None:
        """Free a train that no order holds, from dispatch or from a command that we never knew."""
        now_s, decision = self._state.now_s, train.decision
        if decision and (depart_s := decision.proposal.depart_s) and depart_s > now_s:
            why = decision.proposal.why | {"dispatch": "The operator has released it."}
            proposal = replace(decision.proposal, depart_s=now_s, why=why)
            train.decision = replace(decision, proposal=proposal, is_dispatched=False)
        self.resend(train, now_s + OPEN_HOLD_S)

    def hold_on(self, train: TrainState, stop_id: str = "") -> Hold | None:
        """What may still keep the train at that stop's station, by default its latest call's."""
        station_of = self._line.network.station_of
        station_id = station_of.get(stop_id or (train.call.stop_id if train.call else ""))
        for hold in train.holds:
            # A stop that a reload has renamed is taken to be wherever the train stands.
            is_here = station_of.get(hold.stop_id, station_id) == station_id
            if is_here and hold.until_s > self._state.now_s:
                return hold
        return None

    def note_hold(self, train: TrainState, hold: Hold) -> None:
        earlier = self.hold_on(train, hold.stop_id)
        if earlier is not None:
            until_s = max(hold.until_s, earlier.until_s)
            hold = replace(hold, until_s=until_s, is_ordered=hold.is_ordered or earlier.is_ordered)
        train.holds = (*(other for other in train.holds if other is not earlier), hold)

    def orders_for(self, train: TrainState) -> list[Order]:
        """The standing orders that bear on the train's latest call."""
        journey = train.journey
        assert journey is not None
        platform, onward = self._journeys.platforms(journey)[journey.index : journey.index + 2]
        return self._orders.bearing_on(train.id, platform, onward, self._state.now_s)

    def goes_on(self, train: TrainState) -> bool:
        """Whether the train's latest call is one that has a command."""
        if train.journey is None or train.call is None:
            return False
        return train.decision is not None or not self._journeys.is_over(train.journey)

    def _can_be_told(self, train: TrainState, cause: Order | None) -> bool:
        """A train that has long been silent has probably gone, unless something keeps it."""
        if not self.goes_on(train):
            return False
        if not train.is_standing:
            return self._lacks_release(train)
        now_s = self._state.now_s
        return (
            now_s - train.seen_s <= self._line.regulation.position_stale_s
            or (train.decision is not None and now_s <= train.decision.command.valid_until_s)
            or (cause is not None and cause.train_id == train.id)
            or self.hold_on(train) is not None
        )

    def _lacks_release(self, train: TrainState) -> bool:
        """Whether no order holds the train any more, but a hold may be the last that it was sent.

        A report of its leaving may then be wrong, and a held train may never report again.
        """
        hold, decision = self.hold_on(train), train.decision
        if hold is None or not hold.is_ordered:
            return False
        if any(order.action == "hold" for order in self.orders_for(train)):
            return False
        if decision is None or decision.command.mode is Mode.ADVISORY:
            return True
        return decision.is_in_doubt or decision.command.is_held

    def _must_be_told(self, train: TrainState, cause: Order | None) -> bool:
        """Whether a train that has had no command for its call needs one after all."""
        if self.hold_on(train):
            return True
        orders = self.orders_for(train)
        if self._orders.mode(self._state.now_s) in _HANDS_OFF:
            return cause is not None and cause.action == "hold" and cause in orders
        return any(order.action != "strategy" for order in orders)

    def _decide_again(
        self, train: TrainState, dispatcher: Dispatcher | None
    ) -> tuple[Command, Situation]:
        """Decide under an id that no earlier command for the call can have had."""
        now_s = self._state.now_s
        call_id = claim_call_id(self._line, self._journeys, train)
        fresh_id = digest(self._line.id, train.id, train.stop_id, call_id or "", now_s)
        mode = self._orders.mode(now_s)
        mode = Mode.FIXED if mode in _HANDS_OFF else mode  # what the train would have done anyway
        return self._decide(train, fresh_id, mode, dispatcher, earliest_s=0.0)

    def _decide(
        self,
        train: TrainState,
        command_id: str,
        mode: Mode,
        dispatcher: Dispatcher | None,
        earliest_s: float | None = None,
    ) -> tuple[Command, Situation]:
        now_s, journey, call = self._state.now_s, train.journey, train.call
        assert journey is not None
        assert call is not None
        orders = self._orders.standing(now_s)
        excluded = {order.train_id for order in orders if order.action == "exclude"}
        by_table = mode is Mode.FIXED or train.id in excluded
        dispatcher = None if by_table else dispatcher
        if dispatcher:
            dispatcher.note_arrival(train, journey, call)
            if journey.index == 0 and journey.matched and mode is Mode.AUTO:
                journey.shift_s = dispatcher.start_shift_s(train, call)
        situation = self._observer.situation(train, excluded)
        name, proposal = ask(
            self.strategy(Fixed.name if by_table else self.strategy_name(now_s)), situation
        )
        if not self._line.has_ato:
            # The driver closes the doors, so a longer dwell could only keep a ready train waiting.
            proposal = replace(proposal, dwell_s=situation.stop.dwell_min_s)
        if dispatcher:
            proposal = dispatcher.timed(train, proposal)
        guard = self._guard(train)
        # The call may have had a command before we took over, whose id the train would now drop.
        is_soon = now_s - self._state.resumed_s < self._line.regulation.position_stale_s
        if is_soon and (guard.orders or proposal.depart_s is not None):
            command_id = digest(command_id, self._state.resumed_s)
        command = guard.issue(command_id, name, mode, proposal, earliest_s)
        train.decision = Decision(proposal, command, is_dispatched=dispatcher is not None)
        if now_s <= command.valid_until_s:
            is_held_on_the_way = journey.index and proposal.depart_s is not None
            self._expect(
                train, command, call.arrival_s + command.dwell_s if is_held_on_the_way else None
            )
        elif command.order_ids:  # too late to send, but the orders must reach a train that stays
            self.resend(train)
        return command, situation

    def _revised(
        self, train: TrainState, decision: Decision, retimed: Proposal | None, cause: Order | None
    ) -> Command | None:
        old, now_s = decision.command, self._state.now_s
        is_renewed = decision.is_in_doubt or self._is_renewal_due(train, decision)
        if not (retimed or is_renewed or old.order_ids or self._state.authority.standing):
            return None
        proposal = retimed or decision.proposal
        # Time that it has already been kept past its dwell cannot be taken back.
        was_kept = old.depart_s > old.arrival_s + old.dwell_s
        earliest_s = min(old.depart_s, now_s) if was_kept else 0.0
        revised_id = digest(old.id, cause.id) if cause else digest(old.id, train.seen_s)
        if decision.is_in_doubt:  # the other command may be this one's usual successor
            revised_id = digest(revised_id, now_s)
        new = self._guard(train).issue(revised_id, old.strategy, old.mode, proposal, earliest_s)
        told = [(c.level, c.nd_byte, c.dwell_s, c.depart_s) for c in (old, new)]
        is_changed = told[0] != told[1]
        if not is_changed and not is_renewed:
            return None
        earlier_ids = (*decision.earlier_ids, old.id)[-_EARLIER_IDS_KEPT:]
        renewals = 0 if is_changed else decision.renewals + 1
        train.decision = Decision(proposal, new, decision.is_dispatched, earlier_ids, renewals)
        if is_changed:
            self._expect(train, new, old.depart_s if retimed else None)
        return new

    def _is_renewal_due(self, train: TrainState, decision: Decision) -> bool:
        """Whether a train that may still be held was reported standing after its release lapsed."""
        lapsed_s = train.seen_s - decision.command.valid_until_s
        if lapsed_s <= 0 or self.hold_on(train) is None:
            return False
        slow_renewals = decision.renewals - _PROMPT_RENEWALS
        return slow_renewals < 0 or lapsed_s > 10 << slow_renewals

    def _was_evicted_at(self, call: Call) -> bool:
        stop_id, seen_s = self._state.evicted.pop(call.train_id, ("", 0.0))
        recent = call.arrival_s - seen_s < self._line.regulation.position_stale_s
        return stop_id == call.stop_id and recent

    def _expect(self, train: TrainState, command: Command, moved_from_s: float | None) -> None:
        """`moved_from_s` is the departure that dispatch has replaced, if it has."""
        if command.mode is Mode.ADVISORY:
            return
        assert train.call is not None
        assert train.decision is not None
        is_timed = train.decision.proposal.depart_s is not None
        if (command.is_held or is_timed) and command.depart_s > command.arrival_s + command.dwell_s:
            place = command.stop_id, train.call.direction_id
            self.note_hold(train, Hold(*place, command.depart_s, command.is_held))
        if not command.is_held:  # a hold may be released at any moment
            if moved_from_s is not None and train.journey and train.journey.matched:
                train.journey.shift_s += command.depart_s - moved_from_s
            overrun_s = self._observer.overrun_s(train.journey) if train.journey else 0.0
            self._tracker.expect(train, command.depart_s, command.run_s + overrun_s)

    def _guard(self, train: TrainState) -> Guard:
        journey, call = train.journey, train.call
        assert journey is not None
        assert call is not None
        orders, now_s = self.orders_for(train), self._state.now_s
        stop, section = self._observer.place(journey, call)
        return Guard(self._line, call, stop, section, journey.index == 0, orders, now_s)
