"""Turns a proposal into a command within the line's limits and the operator's orders."""

from collections.abc import Sequence
from typing import Any

from regulator.ato import decode, to_frame, with_limited_propulsion, with_speed_at_most
from regulator.control.command import Command, Proposal
from regulator.control.modes import Mode
from regulator.control.orders import Order
from regulator.control.state import TrainState
from regulator.control.tolerances import OPEN_HOLD_MARGIN_S, OPEN_HOLD_S, VALID_AFTER_DEPARTURE_S
from regulator.control.tracking.journeys import Journeys
from regulator.line.model import Line
from regulator.line.physics.running import drive
from regulator.line.section import Profile


class Guard:
    """Makes the commands for one train's latest call. No command is made anywhere else."""

    def __init__(
        self,
        line: Line,
        journeys: Journeys,
        train: TrainState,
        orders: Sequence[Order],
        now_s: float,
    ) -> None:
        """`orders` are those that bear on the call, oldest first."""
        assert train.journey is not None
        assert train.call is not None
        self.line, self.call, self.orders, self.now_s = line, train.call, orders, now_s
        self.stop, self.section = journeys.stop_and_section(train.journey, train.call)
        self.is_first_stop = train.journey.index == 0
        self.earlier = train.decision.command if train.decision else None

    def issue(self, command_id: str, strategy: str, mode: Mode, proposal: Proposal) -> Command:
        limits: list[str] = []
        dwell_s = self._dwell_s(proposal, limits)
        profile = self._profile(proposal, limits)
        depart_s = self._depart_s(proposal, dwell_s, limits)
        if self.earlier and self.earlier.waits:  # a wait that has been served cannot be undone
            depart_s = max(depart_s, min(self.earlier.depart_s, self.now_s))
        why: dict[str, Any] = {**proposal.why, "limits": [*proposal.why.get("limits", ()), *limits]}
        if self.orders:
            why["orders"] = [
                {"id": order.id, "action": order.action, "author": order.author}
                for order in self.orders
            ]
        is_held = any(order.action == "hold" for order in self.orders)
        return Command(
            id=command_id,
            train_id=self.call.train_id,
            trip_id=self.call.trip_id,
            stop_id=self.call.stop_id,
            next_stop_id=self.section.to_stop_id,
            arrival_s=self.call.arrival_s,
            depart_s=depart_s,
            valid_until_s=depart_s + VALID_AFTER_DEPARTURE_S,
            level=profile.level,
            nd_byte=profile.nd_byte,
            nd_frame=to_frame(profile.nd_byte, self.line.regulation.parity),
            dwell_s=dwell_s,
            run_s=profile.run_s,
            strategy=strategy,
            mode=mode,
            why=why,
            order_ids=tuple(order.id for order in self.orders),
            is_held=is_held,
            is_timed=is_held or proposal.depart_s is not None,
            is_fallback=proposal.is_fallback,
        )

    def _dwell_s(self, proposal: Proposal, limits: list[str]) -> float:
        wanted_s = round(float(proposal.dwell_s), 1)
        for order in self.orders:
            if order.dwell_s is not None:
                wanted_s = order.dwell_s
        dwell_s = min(max(wanted_s, self.stop.dwell_min_s), self.stop.dwell_max_s)
        if dwell_s != wanted_s:
            limits.append(f"a dwell of {wanted_s:g} s is outside the stop's limits")
        return dwell_s

    def _profile(self, proposal: Proposal, limits: list[str]) -> Profile:
        level = proposal.level
        for order in self.orders:
            if order.level is not None:
                level = order.level
        profile = self.section.at_level(level)
        if abs(profile.level - level) > 0.5:
            limits.append(f"the section's table has no level {level:.3g}")
        for order in self.orders:
            if order.speed_limit_kmh is not None:
                profile = self._restricted(profile, order.speed_limit_kmh)
                limits.append(f"speed is restricted to {order.speed_limit_kmh:g} km/h")
        if any(order.action == "limit_propulsion" for order in self.orders):
            profile = self._with_byte(profile, with_limited_propulsion(profile.nd_byte))
            limits.append("propulsion is limited")
        return profile

    def _restricted(self, profile: Profile, speed_kmh: float) -> Profile:
        """The nearest level within the speed limit, or else the slowest with its byte lowered."""
        if decode(profile.nd_byte).speed_limit_kmh <= speed_kmh:
            return profile
        for slower in self.section.profiles:
            if (
                slower.level >= profile.level
                and decode(slower.nd_byte).speed_limit_kmh <= speed_kmh
            ):
                return slower
        slowest = self.section.profiles[-1] if profile in self.section.profiles else profile
        return self._with_byte(slowest, with_speed_at_most(slowest.nd_byte, speed_kmh))

    def _with_byte(self, profile: Profile, nd_byte: int) -> Profile:
        """The profile with another byte, its time and energy corrected by the physics."""
        before, after = (
            drive(self.section.track, self.line.train, byte) for byte in (profile.nd_byte, nd_byte)
        )
        run_s = round(profile.run_s + after.run_s - before.run_s, 2)
        return Profile(profile.level, nd_byte, run_s, after.energy_kwh)

    def _depart_s(self, proposal: Proposal, dwell_s: float, limits: list[str]) -> float:
        depart_s = self.call.soonest_departure_s(dwell_s)
        if depart_s > self.call.arrival_s + dwell_s:
            limits.append("the timetable has it stand here")
        dispatch, planned_s = self.line.dispatch, self.call.planned_departure_s
        if dispatch and proposal.depart_s is not None:
            soonest_s, latest_s = depart_s, depart_s + dispatch.hold_at_s(self.stop)
            if self.is_first_stop:
                soonest_s, latest_s = planned_s - dispatch.early_s, planned_s + dispatch.late_s
            if proposal.depart_s > max(latest_s, depart_s) + 1:
                limits.append("the operator's limits allow no longer wait here")
            depart_s = max(depart_s, soonest_s, min(proposal.depart_s, latest_s))
        elif self.is_first_stop:
            most_s = dispatch.late_s if dispatch else self.line.regulation.terminal_hold_s
            if proposal.hold_s > most_s:
                limits.append(f"a trip is held at most {most_s:g} s at its first stop")
            hold_s = round(min(max(float(proposal.hold_s), 0.0), most_s), 1)
            depart_s = max(depart_s, planned_s + hold_s)
        for order in self.orders:
            if order.action == "hold":
                stood_s = self.now_s - self.call.arrival_s
                open_s = ((stood_s + OPEN_HOLD_MARGIN_S) // OPEN_HOLD_S + 1) * OPEN_HOLD_S
                depart_s = max(depart_s, order.expires_at or self.call.arrival_s + open_s)
                limits.append("held by the operator")
        return depart_s
