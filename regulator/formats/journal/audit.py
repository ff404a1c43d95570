"""Compares the commands that a replay gives with those that the journal records."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from regulator.control.command import Command
from regulator.control.controller import Controller
from regulator.control.state import TrainState
from regulator.wire.payloads import command_payload

# `why` is for people, and a command sent at a takeover has a later epoch than it was decided under.
_NOT_COMPARED = ("why", "epoch")


def commands_of(train: TrainState) -> list[Command]:
    """The commands that the core still has for a train: those published, and its decision."""
    return [each.command for each in (*train.told, train.decision) if each]


@dataclass
class Audit:
    recorded: int = 0  # commands and advice in the journal
    different: int = 0  # of those, the ones that the replay did not give, or gave otherwise
    extra: int = 0  # commands that the replay gave, and the journal lacks
    first_difference: str = ""
    # By digest, the line folders that it ran with and the replay did not, and any kept copy.
    other_lines: dict[str, Path | None] = field(default_factory=dict)
    _awaited: dict[str, Command] = field(default_factory=dict)

    @property
    def matches(self) -> bool:
        return not self.different and not self.extra

    def note_replayed(self, commands: Iterable[Command]) -> None:
        """Call it for each step. The journal has a step's commands before the next step."""
        if self._awaited:
            self.extra += len(self._awaited)
            command = next(iter(self._awaited.values()))
            self._note(command.train_id, command.stop_id, "the journal has no such command")
        self._awaited = {command.id: command for command in commands}

    def note_recorded(self, train_id: str, payload: dict[str, Any], controller: Controller) -> None:
        self.recorded += 1
        command = self._awaited.pop(payload["id"], None)
        train = controller.state.trains.get(train_id)
        if command is None and train:  # as when it was sent again
            command = next((each for each in commands_of(train) if each.id == payload["id"]), None)
        if command is None:
            fault = "the replay gave no such command"
        else:
            ours = command_payload(command, controller.line.timetable.zone, 0)
            names = (name for name in payload if name not in _NOT_COMPARED)
            name = next((name for name in names if ours.get(name) != payload[name]), None)
            if name is None:
                return
            fault = f"{name} was {payload[name]!r}, and is now {ours.get(name)!r}"
        self.different += 1
        self._note(train_id, payload["stop_id"], fault)

    def warnings(self) -> Iterator[str]:
        if not self.matches:
            yield (
                f"The replay does not match what was published: {self.different:,} of the "
                f"journal's {self.recorded:,} commands differ, and {self.extra:,} are new. "
                f"The first is for {self.first_difference}."
            )
        for digest, copy in self.other_lines.items():
            where = f"is kept in {copy}; --as-run uses it" if copy else f"({digest}) was not kept"
            yield f"The journal was written with another line folder, which {where}."

    def _note(self, train_id: str, stop_id: str, fault: str) -> None:
        self.first_difference = self.first_difference or f"{train_id!r} at {stop_id}: {fault}"
