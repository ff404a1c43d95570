"""The dispatch stage: keeps a plan of departures, and moves trips' times to match it."""

from typing import NamedTuple

from regulator.control.command import Command
from regulator.control.dispatch.planner import Plan, Planner
from regulator.control.dispatch.short_turns import ShortTurns
from regulator.control.forecast.blockages import Blockage
from regulator.control.modes import Mode
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Recommendation
from regulator.control.state import CoreState, Departure, TrainState
from regulator.control.tolerances import ON_TIME_S, SHORTEST_WAIT_S
from regulator.control.tracking.learning import Learning
from regulator.control.tracking.tracker import Progress
from regulator.line.model import Dispatch, Line

_REST_RANGE_S = (30.0, 90.0)  # from one plan to the next, unless there is news
# A blockage that has lasted this long, or is declared to, disrupts the line for a while after.
_SERIOUS_S = 270.0
_AFTERMATH_S = 2700.0
# News brings a new plan at once, up to this many in ten seconds, whatever a feed sends.
_MOST_PLANS = 8
_PLANS_WINDOW_S = 10
# A trip that starts this far from its commanded time is news, since it sets a gap for a whole trip.
_START_SURPRISE_S = 30.0
# A standing train's departure is revised only if it moves by this share of the wait that is left.
_LEAST_CHANGE_SHARE = 0.15
# A revision never asks a train to leave sooner than this from now, with and without an ATO.
_NOTICE_S = {True: 15.0, False: 45.0}
# This close to its departure a train is closing its doors, and is left alone.
_CLOSING_S = 3.0


class Settled(NamedTuple):
    """A departure that dispatch has set for a train's present call."""

    depart_s: float
    reason: str


class Dispatcher:
    """Serves a line that has a `[dispatch]` table. The `note_` methods change its state."""

    def __init__(
        self,
        line: Line,
        dispatch: Dispatch,
        learning: Learning,
        orders: StandingOrders,
        state: CoreState,
    ) -> None:
        self._line = line
        self._dispatch = dispatch
        self._orders = orders
        self._state = state
        self._planner = Planner(line, dispatch, learning, state)
        self._short_turns = ShortTurns(line, self._planner, orders, state)

    def note_news(self) -> None:
        """Have the next review plan again."""
        self._state.plan_due_s = 0.0

    def note_orders(self) -> None:
        """Take note of orders, and any recommendation, that have come from the other instance."""
        self.note_news()
        if offered := self._state.authority.recommendation:
            self._short_turns.note_offered(offered)

    def note_progress(self, train: TrainState, progress: Progress) -> None:
        """Take note of a train that has left a stop, is to turn, or has not left after all."""
        journey, left = train.journey, progress.departed
        if journey and left and journey.shift_s > 0:
            # A train that did not wait as it was told is not early for that.
            journey.shift_s = min(journey.shift_s, max(left.slip_s, 0.0))
        is_start = journey and left and journey.index == 0
        if (
            (is_start and abs(train.seen_s - train.leaves_s) > _START_SURPRISE_S)
            or (progress.arrived and journey and journey.is_turned_short)
            or (progress.has_stayed and train.may_be_held(self._state.now_s))
        ):
            self.note_news()

    def note_call(self, train: TrainState, mode: Mode) -> None:
        """Settle a train's departure: by a new plan at a first stop, and otherwise by the last."""
        journey, call, state = train.journey, train.call, self._state
        assert journey is not None
        assert call is not None
        if journey.index == 0 or (train.timing and train.timing.turned_s):
            train.departure, due_s = None, state.plan_due_s
            try:
                self._plan()
            except Exception:  # It must not cost the train its command. `review` meets it again.
                due_s = 0.0
            # That plan revises no other train and seeks no short turn, so the next review is kept.
            state.plan_due_s = min(state.plan_due_s, due_s)
        elif (last := self._planned(train)) and abs(call.arrival_s - last.arrival_s) > ON_TIME_S:
            self.note_news()
        if journey.index == 0 and journey.matched and mode is Mode.AUTO:
            # The trip's times move with its start, but not for lateness that the train came with.
            planned, shift_s = self._planned(train), 0.0
            if planned and planned.time_s is not None:
                shift_s = planned.time_s - max(call.planned_departure_s, planned.ready_s)
            journey.shift_s = shift_s if abs(shift_s) > 1 else 0.0

    def note_command(self, train: TrainState, command: Command, earlier: Command | None) -> None:
        """Move the trip's times by as much as dispatch has moved the call's departure."""
        journey = train.journey
        if journey is None or train.call is None or not journey.matched:
            return
        if earlier and earlier.is_held:
            return
        if journey.index and command.is_timed:
            roundings_s = self._line.roundings_s(self._line.network.pattern_of[journey.plan_id])
            late_s = command.depart_s - train.call.planned_departure_s - roundings_s[journey.index]
            journey.shift_s = max(late_s, min(journey.shift_s, 0.0))
        elif earlier and (command.is_timed or earlier.is_timed):
            journey.shift_s += command.depart_s - earlier.depart_s

    def review(self) -> tuple[Recommendation, ...] | None:
        """Plan again if that is due, and return any recommendations. None if it was not due."""
        state = self._state
        if state.now_s < state.plan_due_s or (plan := self._plan()) is None:
            return None
        may_recommend = state.is_publishing and self._orders.mode(state.now_s) is not Mode.OFF
        return self._short_turns.review(plan) if self._line.turn_backs and may_recommend else ()

    def withdrawn_by_mode(self) -> tuple[Recommendation, ...]:
        """Withdraw the open recommendation if the mode is `off`, and return the withdrawal."""
        is_off = self._state.is_publishing and self._orders.mode(self._state.now_s) is Mode.OFF
        return self._short_turns.withdraw("the regulator is off") if is_off else ()

    def departure(self, train: TrainState) -> Settled | None:
        """The planned departure, if the plan sets one for the train's call."""
        planned = self._planned(train)
        if planned is None or planned.time_s is None:
            return None
        assert train.call is not None
        is_start = train.journey is not None and train.journey.index == 0
        dwell_s = self._line.stops[train.call.stop_id].fixed_dwell_s
        if not is_start and planned.time_s <= train.call.soonest_departure_s(dwell_s):
            return None  # it came so late that it needs no hold
        # A call that was reported late should still get a command that it can obey.
        return Settled(max(planned.time_s, self._state.now_s), planned.reason)

    def retimed(self, train: TrainState) -> Settled | None:
        """A standing train's new departure, if the plan has really moved."""
        decision, planned, now_s = train.decision, self._planned(train), self._state.now_s
        if (
            decision is None
            or planned is None
            or not (decision.is_dispatched and train.is_standing)
        ):
            return None
        command = decision.command
        if command.is_held or command.depart_s < now_s + _CLOSING_S:
            return None
        soonest_s = min(command.depart_s, now_s + _NOTICE_S[self._dispatch.has_ato])
        time_s = max(planned.time_s or 0.0, soonest_s, command.arrival_s + command.dwell_s)
        wait_s = min(time_s, command.depart_s) - now_s
        if abs(time_s - command.depart_s) < max(SHORTEST_WAIT_S, _LEAST_CHANGE_SHARE * wait_s):
            return None
        return Settled(round(time_s, 1), planned.reason or "It need not wait any longer.")

    def _plan(self) -> Plan | None:
        """Make a plan and keep its departures. None if too many have just been made."""
        state = self._state
        window, count = state.plans_made
        count = count + 1 if window == state.now_s // _PLANS_WINDOW_S else 1
        if count > _MOST_PLANS:
            return None
        state.plans_made = (state.now_s // _PLANS_WINDOW_S, count)
        plan = self._planner.plan(self._orders.standing(state.now_s))
        blockages = plan.forecast.blockages.values() if plan.unsettled_until_s > state.now_s else ()
        if any(_is_serious(each, state.now_s) for each in blockages):
            was_disrupted, state.disrupted_until_s = state.is_disrupted, state.now_s + _AFTERMATH_S
            if not was_disrupted:
                plan = self._planner.plan(self._orders.standing(state.now_s))  # which looks further
        for train in state.trains.values():
            train.departure = plan.departures.get(train.id)
        state.unsettled_until_s = plan.unsettled_until_s
        state.plan_due_s = state.now_s + self._rest_s(plan)
        return plan

    def _rest_s(self, plan: Plan) -> float:
        """How long until the next plan, which must be in time to revise a waiting train."""
        now_s, (least_s, most_s) = self._state.now_s, _REST_RANGE_S
        if self._state.is_disrupted:
            return least_s
        if plan.unsettled_until_s <= now_s:
            return most_s
        waits_s = [
            (planned.time_s or 0.0) - now_s - least_s for planned in plan.departures.values()
        ]
        notice_s = _NOTICE_S[self._dispatch.has_ato]
        return max(min([most_s, *(wait_s - notice_s for wait_s in waits_s if wait_s > 0)]), least_s)

    def _planned(self, train: TrainState) -> Departure | None:
        """The last plan's departure for the train, if it is from the station of its latest call."""
        planned, call = train.departure, train.call
        if planned and call and planned.station_id == self._line.network.station_of[call.stop_id]:
            return planned
        return None


def _is_serious(blockage: Blockage, now_s: float) -> bool:
    return (blockage.overdue_s if blockage.train_id else blockage.until_s - now_s) >= _SERIOUS_S
