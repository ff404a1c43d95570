"""Counts what the core makes of each message in a log, as the replay's `Findings`."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date

from regulator.control.command import Command
from regulator.control.controller import Controller, Outcome
from regulator.formats.journal.audit import Audit
from regulator.formats.message_log import Message as Logged
from regulator.indicators.calls import DayOfCalls
from regulator.indicators.commands import CommandDifference, CommandUse
from regulator.indicators.service import ServiceIndicators
from regulator.line.model import Line
from regulator.wire.payloads import command_payload, recommendation_payload
from regulator.wire.topics import build_topic
from simulators.replay.log_checks import LogChecks
from simulators.replay.tracked_days import TrackedDays

Write = Callable[[Logged], None]

_NOTHING = Outcome()


# Of the timetable's calls. Logs miss some stops, and lines cancel some trips.
_FULL_DAY_SHARE = 0.7


@dataclass
class Findings:
    """All that a replay finds, as plain data whose size does not grow with the log."""

    service: ServiceIndicators
    messages: int = 0  # the line's inputs, whether or not they could be used
    rejected: Counter[str] = field(default_factory=Counter)  # messages, rows and calls, by reason
    examples: dict[str, str] = field(default_factory=dict)  # the first cause of each reason
    ignored: Counter[str] = field(default_factory=Counter)  # records that are not the line's inputs
    unreported_calls: int = 0  # stops that a train passed with no report of standing there
    # By strategy. The first is the one that `rejected` and the written commands are of.
    commands: dict[str, CommandUse] = field(default_factory=dict)
    differences: dict[str, CommandDifference] = field(default_factory=dict)  # from the first
    dates: list[date] = field(default_factory=list)
    day: DayOfCalls | None = None  # the first full day, or failing that the fullest
    notes: list[str] = field(default_factory=list)
    audit: Audit | None = None  # of a journal
    checks: LogChecks = field(init=False)

    def __post_init__(self) -> None:
        self.checks = LogChecks(self.line)

    @property
    def line(self) -> Line:
        return self.service.line

    def add_day(self, day: DayOfCalls) -> None:
        self.service.add_day(day)
        self.checks.add_day(day)
        self.dates.append(day.date)
        if self.day is None or (day.call_count > self.day.call_count and not self._is_full()):
            self.day = day

    def _is_full(self) -> bool:
        assert self.day is not None
        timetable = self.line.timetable
        trips = timetable.trips_on(self.day.date) or timetable.trips_on(timetable.usual_day())
        return self.day.call_count >= _FULL_DAY_SHARE * sum(len(trip.stop_ids) for trip in trips)


class Recorder:
    def __init__(
        self,
        findings: Findings,
        strategies: Sequence[str],
        *,
        write: Write | None,
        only_day: date | None,
        tracks_calls: bool,
    ) -> None:
        """With `only_day`, other days still pass through the core, but count for nothing.

        A table lists its calls itself. In any other log they are what the core's tracker finds.
        """
        self._findings = findings
        self._names = strategies
        self._write = write
        self._only_day = only_day
        self._warned: set[str] = set()
        self._network = findings.line.network
        self._days = TrackedDays(self._network, findings.add_day) if tracks_calls else None
        findings.commands = {name: CommandUse() for name in strategies}
        findings.differences = {name: CommandDifference() for name in strategies[1:]}

    def record(
        self,
        now_s: float,
        outcomes: Sequence[Outcome],
        controller: Controller,
        prefix: str,
        epoch: int = 0,
        *,
        is_message: bool = True,
    ) -> None:
        """One outcome for each strategy, or one alone if the core never saw the message.

        `controller` is the first strategy's.
        """
        if self._only_day and self._network.service_day(now_s) != self._only_day:
            return
        self._findings.messages += is_message
        first = outcomes[0]
        if first != _NOTHING:
            self._note(first, controller)
            self._send(first.commands, prefix, epoch)
            for each in first.recommendations if self._write else ():
                assert self._write is not None
                topic = build_topic(prefix, controller.line.id, "recommendation")
                self._write((topic, recommendation_payload(each, controller.line.timetable.zone)))
        if len(outcomes) > 1:
            for name, other in zip(self._names[1:], outcomes[1:], strict=True):
                self._compare(name, first.commands, other.commands)

    def finish(self) -> None:
        if self._days:
            self._days.finish()

    def _note(self, outcome: Outcome, controller: Controller) -> None:
        self._findings.unreported_calls += outcome.missed_calls
        if outcome.rejected:
            reason = outcome.rejected.reason.value
            self._findings.rejected[reason] += 1
            self._findings.examples.setdefault(reason, str(outcome.rejected))
        if outcome.arrived and self._days:
            self._days.add(outcome.arrived, controller)
            self._findings.checks.add_other_ids(controller.state.other_ids)
        # Only a trip's start, or its next call, can bring a warning.
        journey = outcome.arrived and controller.state.trains[outcome.arrived.train_id].journey
        if journey and (journey.index <= 1 or not journey.matched):
            for name, warning in controller.roster.warnings().items():
                if name not in self._warned:
                    self._warned.add(name)
                    self._findings.notes.append(f"Alarm {name}: {warning}.")

    def _send(self, commands: Sequence[Command], prefix: str, epoch: int) -> None:
        line = self._findings.line
        for command in commands:
            self._findings.commands[self._names[0]].add(command)
            if self._write:
                topic = build_topic(prefix, line.id, command.topic_kind, command.train_id)
                self._write((topic, command_payload(command, line.timetable.zone, epoch)))

    def _compare(self, name: str, firsts: Sequence[Command], commands: Sequence[Command]) -> None:
        for command in commands:
            self._findings.commands[name].add(command)
            for first in firsts:
                if first.id == command.id:
                    self._findings.differences[name].add(first, command)
