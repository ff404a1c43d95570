"""Turns a proposal into a command within the line's limits. Every command is made here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from regulator.ato import decode, to_frame, with_limited_propulsion, with_speed_at_most
from regulator.control.command import Command, Proposal
from regulator.control.modes import Mode
from regulator.control.orders import Order
from regulator.control.situation import Situation, Strategy
from regulator.control.state import Call
from regulator.control.strategies.baselines import Fixed
from regulator.line.model import Line
from regulator.line.physics.running import drive
from regulator.line.section import Profile, Section
from regulator.line.stops import Stop

# Doors often overrun a little, and the byte is still of use until the train moves.
VALID_AFTER_DEPARTURE_S = 10.0
# `depart_at` must be a time, so a hold with no expiry is sent as one that outlasts a shift. It is
# extended by as much again during its last hour.
OPEN_HOLD_S = 12 * 3600.0
_EXTENDED_BEFORE_S = 3600.0


def ask(strategy: Strategy, situation: Situation) -> tuple[str, Proposal]:
    """Return the strategy's name and proposal, or the fixed table's if the strategy fails."""
    try:
        proposal = strategy.propose(situation)
        if math.isfinite(proposal.level + proposal.dwell_s + proposal.hold_s):
            return strategy.name, proposal
        fault = "gave a number that is not finite"
    except Exception as error:  # No fault in a strategy may cost a train its command.
        fault = f"raised {type(error).__name__}: {error}"[:200]
    fallback = Fixed().propose(situation)
    fallback.why["fallback"] = f"the fixed table, because {strategy.name} {fault}"
    return Fixed.name, replace(fallback, is_fallback=True)


@dataclass(slots=True)
class Guard:
    """Applies the stop's limits, the section's table and the operator's orders to one call."""

    line: Line
    call: Call
    stop: Stop
    section: Section
    is_first_stop: bool
    orders: Sequence[Order]  # those that bear on this call, oldest first
    now_s: float

    def issue(
        self,
        command_id: str,
        strategy: str,
        mode: Mode,
        proposal: Proposal,
        earliest_s: float | None = None,
    ) -> Command:
        """Make the command.

        `earliest_s` marks one that comes later than the call's first report, and so must be valid
        now. It is when a train held past its dwell was released, or else zero.
        """
        limits: list[str] = []
        dwell_s = self._dwell_s(proposal, limits)
        profile = self._profile(proposal, limits)
        depart_s = max(self._depart_s(proposal, dwell_s, limits), earliest_s or 0.0)
        valid_from_s = depart_s if earliest_s is None else max(depart_s, self.now_s)
        why: dict[str, Any] = {**proposal.why, "limits": [*proposal.why.get("limits", ()), *limits]}
        if self.orders:
            why["orders"] = [
                {"id": order.id, "action": order.action, "author": order.author}
                for order in self.orders
            ]
        return Command(
            id=command_id,
            train_id=self.call.train_id,
            trip_id=self.call.trip_id,
            stop_id=self.call.stop_id,
            next_stop_id=self.section.to_stop_id,
            arrival_s=self.call.arrival_s,
            depart_s=depart_s,
            valid_until_s=valid_from_s + VALID_AFTER_DEPARTURE_S,
            level=profile.level,
            nd_byte=profile.nd_byte,
            nd_frame=to_frame(profile.nd_byte, self.line.regulation.parity),
            dwell_s=dwell_s,
            run_s=profile.run_s,
            strategy=strategy,
            mode=mode,
            why=why,
            order_ids=tuple(order.id for order in self.orders),
            is_held=any(order.action == "hold" for order in self.orders),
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
        """The table's nearest level that obeys, or else its slowest with a lower speed limit."""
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
        depart_s = self.call.arrival_s + dwell_s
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
                open_s = ((stood_s + _EXTENDED_BEFORE_S) // OPEN_HOLD_S + 1) * OPEN_HOLD_S
                depart_s = max(depart_s, order.expires_at or self.call.arrival_s + open_s)
                limits.append("held by the operator")
        return depart_s
