"""Keeps a line's recent calls, commands and figures, which the core does not."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from regulator.console.gaps import GapAhead, gap_ahead
from regulator.control.command import Command
from regulator.control.controller import Controller, Outcome
from regulator.control.modes import Mode
from regulator.control.state import Call
from regulator.line.model import Line

SPAN_S = 1800.0
# Half an hour of 60 stations with a train each way every 90 s is 2,400 calls.
MOST_CALLS = 3000
MOST_COMMANDS = 500


class RecentCall(NamedTuple):
    """One of the core's calls, with the energy of the section after it."""

    call: Call  # the core's own, which it completes when the train leaves
    plan_id: str
    # Of the section after it, from the level table. A trip's last stop has none.
    energy_kwh: float = 0.0
    length_m: float = 0.0


class DecidedCommand(NamedTuple):
    command: Command
    line: Line  # as it was then: a reload may have changed the rules since
    decided_s: float
    delay_s: float | None  # on arrival
    gap: GapAhead | None
    is_first_stop: bool


class Spread(NamedTuple):
    """The delays and gaps of the trains that are reporting, at one moment."""

    train_count: int
    timetabled_count: int
    mean_lateness_s: float | None
    worst_delay_s: float | None
    shortest_gap_s: float | None
    longest_gap_s: float | None


class History:
    """Records recent calls and commands. A shadow's energy is that of the fixed levels."""

    def __init__(self, *, is_shadow: bool = False) -> None:
        self.recent_calls: deque[RecentCall] = deque(maxlen=MOST_CALLS)
        self.commands: dict[str, DecidedCommand] = {}  # by id, oldest first
        self.samples: list[tuple[float, Spread]] = []  # with their times, oldest first
        self._is_shadow = is_shadow

    def record(self, controller: Controller, outcome: Outcome) -> None:
        for command in outcome.commands:
            self.commands[command.id] = _decided(controller, command)
            if len(self.commands) > MOST_COMMANDS:
                del self.commands[next(iter(self.commands))]
        if outcome.arrived is not None:
            self.recent_calls.append(
                self._recent_call(controller, outcome.arrived, outcome.commands)
            )
            # Either way from now, since a clock may be put back.
            while self.recent_calls and _is_far(self.recent_calls[0], controller.state.now_s):
                self.recent_calls.popleft()

    def _recent_call(
        self, controller: Controller, call: Call, commands: tuple[Command, ...]
    ) -> RecentCall:
        journey = controller.state.trains[call.train_id].journey
        assert journey is not None
        if controller.roster.journeys.is_over(journey):
            return RecentCall(call, journey.plan_id)
        stop_ids = controller.roster.journeys.plan(journey).stop_ids
        section = controller.line.sections[stop_ids[journey.index], stop_ids[journey.index + 1]]
        is_obeyed = commands and commands[0].mode is not Mode.ADVISORY and not self._is_shadow
        profile = section.at_level(commands[0].level if is_obeyed else section.fixed_level)
        return RecentCall(call, journey.plan_id, profile.energy_kwh, section.track.length_m)


@dataclass(frozen=True)
class LineView:
    """A named controller and its history, drawn as one run of the line."""

    name: str
    controller: Controller
    history: History


def _decided(controller: Controller, command: Command) -> DecidedCommand:
    train = controller.state.trains[controller.state.key_of(command.train_id)]
    delay_s = train.call.slip_s if train.call and train.call.matched else None
    is_first_stop = train.journey is not None and train.journey.index == 0
    gap = gap_ahead(controller, train)
    return DecidedCommand(
        command, controller.line, controller.state.now_s, delay_s, gap, is_first_stop
    )


def _is_far(recent: RecentCall, now_s: float) -> bool:
    """Return whether a call is outside the graph, with a margin for lines that cross its edge."""
    return abs(now_s - recent.call.arrival_s) > 1.2 * SPAN_S
