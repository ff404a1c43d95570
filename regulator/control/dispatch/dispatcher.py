"""Keeps the working timetable: decides when to plan again, and which changes are worth sending."""

from dataclasses import replace

from regulator.control.command import Proposal
from regulator.control.dispatch.planner import Plan, Planner
from regulator.control.dispatch.short_turns import ShortTurns
from regulator.control.forecast.blockages import Blockage
from regulator.control.modes import Mode
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Recommendation
from regulator.control.state import Call, CoreState, Departure, Journey, TrainState
from regulator.control.tracking.learning import Learning
from regulator.line.model import Dispatch, Line

_REST_RANGE_S = (30.0, 90.0)  # from one plan to the next
# A blockage that has lasted this long, or is declared to, disrupts the line for a while after.
_SERIOUS_S = 270.0
_AFTERMATH_S = 2700.0
# News brings a new plan at once, up to this many in ten seconds, whatever a feed sends.
_MOST_PLANS = 8
_PLANS_WINDOW_S = 10
# An arrival this far from its forecast is news.
_SURPRISE_S = 45.0
# A standing train's departure is revised only if it moves this much, and by this share of its wait.
_LEAST_CHANGE_S = 20.0
_LEAST_CHANGE_SHARE = 0.15
# A revision never asks a train to leave sooner than this from now, with and without an ATO.
_NOTICE_S = {True: 15.0, False: 45.0}
# This close to its departure a train is closing its doors, and is left alone.
_CLOSING_S = 3.0


class Dispatcher:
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
        self.planner = Planner(line, dispatch, learning, state)
        self._short_turns = ShortTurns(line, self.planner, state)

    def note_arrival(self, train: TrainState, journey: Journey, call: Call) -> None:
        """Plan at once for a train at its first stop. Any other uses the last plan."""
        planned = self._planned(train)
        if journey.index == 0 or (train.timing and train.timing.turned_s):
            self._state.departures.pop(train.id, None)
            due_s = self._state.plan_due_s
            try:
                self._plan()
            except Exception:  # It must not cost the train its command. `review` meets it again.
                due_s = 0.0
            # That plan revises no other train and seeks no short turn, so the next review is kept.
            self._state.plan_due_s = min(self._state.plan_due_s, due_s)
        elif planned and abs(call.arrival_s - planned.arrival_s) > _SURPRISE_S:
            self.note_news()

    def note_news(self) -> None:
        """Have the next review plan again."""
        self._state.plan_due_s = 0.0

    def review(self) -> tuple[Recommendation, ...] | None:
        """Plan again if that is due, and return any recommendations. None if it was not due."""
        state = self._state
        if state.now_s < state.plan_due_s or (plan := self._plan()) is None:
            return None
        if not self._line.turn_backs or self._orders.mode(state.now_s) is Mode.OFF:
            return ()
        return self._short_turns.review(plan, self._orders.standing(state.now_s))

    def start_shift_s(self, train: TrainState, call: Call) -> float:
        """How far a timetabled trip is moved on purpose. Lateness that it came with is not."""
        planned = self._planned(train)
        if planned is None or planned.time_s is None:
            return 0.0
        shift_s = planned.time_s - max(call.planned_departure_s, planned.ready_s)
        return shift_s if abs(shift_s) > 1 else 0.0

    def timed(self, train: TrainState, proposal: Proposal) -> Proposal:
        """The proposal with the planned departure, if the plan has one for this call."""
        planned = self._planned(train)
        if planned is None or planned.time_s is None:
            return proposal
        assert train.call is not None
        is_start = train.journey is not None and train.journey.index == 0
        if not is_start and planned.time_s <= train.call.arrival_s + proposal.dwell_s:
            return proposal  # it came so late that it needs no hold
        # A call that was reported late should still get a command that it can obey.
        time_s = max(planned.time_s, self._state.now_s)
        return replace(proposal, depart_s=time_s, why=proposal.why | {"dispatch": planned.reason})

    def retimed(self, train: TrainState) -> Proposal | None:
        """A standing train's proposal with a new departure, if the plan has really moved."""
        decision, planned, now_s = train.decision, self._planned(train), self._state.now_s
        if decision is None or planned is None or not decision.is_dispatched:
            return None
        command = decision.command
        if command.is_held or command.depart_s < now_s + _CLOSING_S:
            return None
        soonest_s = min(command.depart_s, now_s + _NOTICE_S[self._dispatch.has_ato])
        time_s = max(planned.time_s or 0.0, soonest_s, command.arrival_s + command.dwell_s)
        wait_s = min(time_s, command.depart_s) - now_s
        if abs(time_s - command.depart_s) < max(_LEAST_CHANGE_S, _LEAST_CHANGE_SHARE * wait_s):
            return None
        reason = planned.reason or "It need not wait any longer."
        proposal = decision.proposal
        return replace(proposal, depart_s=round(time_s, 1), why=proposal.why | {"dispatch": reason})

    def _plan(self) -> Plan | None:
        state = self._state
        window, count = state.plans_made
        count = count + 1 if window == state.now_s // _PLANS_WINDOW_S else 1
        if count > _MOST_PLANS:
            return None
        state.plans_made = (state.now_s // _PLANS_WINDOW_S, count)
        plan = self.planner.plan(self._orders.standing(state.now_s))
        if any(_is_serious(each, state.now_s) for each in plan.forecast.blockages.values()):
            was_disrupted, state.disrupted_until_s = state.is_disrupted, state.now_s + _AFTERMATH_S
            if not was_disrupted:
                plan = self.planner.plan(self._orders.standing(state.now_s))  # which looks further
        state.departures, state.unsettled_until_s = plan.departures, plan.unsettled_until_s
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
        planned, call = self._state.departures.get(train.id), train.call
        if planned and call and planned.station_id == self._line.network.station_of[call.stop_id]:
            return planned
        return None


def _is_serious(blockage: Blockage, now_s: float) -> bool:
    return (blockage.overdue_s if blockage.train_id else blockage.until_s - now_s) >= _SERIOUS_S
