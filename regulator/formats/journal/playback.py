"""Runs a journal through the core again. A restart and `regulator replay` both do it this way."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import chain
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import orjson

from regulator.control.controller import Controller, Outcome
from regulator.control.messages import Message
from regulator.control.rejection import Reason, Rejected
from regulator.control.strategies import build_strategy
from regulator.errors import InputError
from regulator.files.decoding import read_blocks
from regulator.files.documents import FORMAT, validate
from regulator.files.source import MIB, Progress, file_source
from regulator.formats.journal.audit import Audit, commands_of
from regulator.formats.journal.checkpoint import restore
from regulator.formats.journal.line_copies import copies_folder, read_line_files
from regulator.formats.journal.records import Opening
from regulator.formats.journal.segments import find_segments, segment_number
from regulator.formats.journal.upgrade import upgraded_checkpoint
from regulator.formats.line_folder import load_line
from regulator.line.model import Line
from regulator.wire.authority import Authority
from regulator.wire.payloads import COMMAND, read_message
from regulator.wire.topics import DEFAULT_PREFIX, build_topic, parse_topic

# A checkpoint is one line. This is room for the most trains that the core will track.
_LONGEST_RECORD_CHARACTERS = 128 * MIB


class Step(NamedTuple):
    """One input, and what the core made of it."""

    now_s: float
    topic: str  # empty for a resumption or a handover, which may give commands too
    subject_id: str
    message: Message | None  # None if it could not be read; `outcome.rejected` says why
    outcome: Outcome
    epoch: int


class Playback:
    """Iterate over `steps`. The attributes show where the daemon stood at the latest one."""

    def __init__(self, line: Line, strategy: str | None = None, *, as_run: bool = False) -> None:
        """`strategy` replaces the journal's. `as_run` prefers its kept line folders to `line`."""
        self.audit = Audit()
        self.controller: Controller | None = None
        self.prefix = DEFAULT_PREFIX
        self.clock = ""
        self.epoch = 0
        self.damaged: Counter[str] = Counter()  # lines that could not be used, by segment
        self._line = line
        self._strategy = strategy
        self._as_run = as_run
        self._load = cache(load_line)
        if strategy:
            build_strategy(strategy, line)  # so that a wrong name fails at once

    def steps(self, path: Path, progress: Progress | None = None) -> Iterator[Step]:
        """`path` is a journal's folder, one line's folder in it, or one segment."""
        yield from self.steps_of(find_segments(path, self._line.id), progress)
        if self.controller is None:
            raise InputError(f"{path}: no segment opens with a checkpoint that can be read")

    def steps_of(
        self, segments: Sequence[Path], progress: Progress | None = None
    ) -> Iterator[Step]:
        previous: Path | None = None
        for segment, report in zip(segments, _shares(segments, progress), strict=True):
            blocks = read_blocks(
                file_source(segment),
                progress=report,
                strict=False,
                max_line_characters=_LONGEST_RECORD_CHARACTERS,
            )
            lines = chain.from_iterable(map(io.StringIO, blocks))
            self._open(segment, next(lines, ""), self._runs_on(previous, segment))
            yield from self._play(segment, lines)
            previous = segment

    def _runs_on(self, previous: Path | None, segment: Path) -> bool:
        if previous is None or self.damaged[previous.name] or self.controller is None:
            return False
        return segment_number(segment) == segment_number(previous) + 1

    def _open(self, segment: Path, text: str, runs_on: bool) -> None:
        opening = _opening(text, f"{segment}, line 1")
        if opening is None:
            self.damaged[segment.name] += 1
            return
        if opening.line != self._line.id:
            raise InputError(f"{segment}: a journal of {opening.line!r}, not {self._line.id!r}")
        self.prefix, self.clock, self.epoch = opening.prefix, opening.clock, opening.epoch
        if runs_on and opening.cause == "rotation":
            return  # as the daemon did, which also keeps another strategy's run in one piece
        line = self._line_for(opening.line_digest, segment)
        line = line.with_dispatch() if opening.dispatch else line
        try:
            state = restore(upgraded_checkpoint(opening), line)
        except (InputError, LookupError, TypeError, AttributeError):
            self.damaged[segment.name] += 1
        else:
            self.controller = Controller(line, self._strategy or opening.strategy, state)

    def _line_for(self, digest: str, segment: Path) -> Line:
        if not digest or digest == self._digest:
            return self._line
        copy = copies_folder(segment.parent) / PurePath(digest).name
        if self._as_run and copy.is_dir():
            with suppress(InputError):
                return self._load(copy)
        self.audit.other_lines[digest] = copy if copy.is_dir() else None
        return self._line

    @cached_property
    def _digest(self) -> str:
        with suppress(OSError, InputError):
            return read_line_files(self._line.folder).digest if self._line.folder else ""
        return ""

    def _play(self, segment: Path, lines: Iterator[str]) -> Iterator[Step]:
        for text in lines:
            try:
                record = orjson.loads(text)
                kind = record["type"]
                if kind in ("input", "resume", "handover", "lapse") and self.controller is not None:
                    step = self._step(record, self.controller)
                    self.audit.note_replayed(step.outcome.commands)
                    yield step
                elif kind == "output":
                    self._note_output(record)
                elif kind == "published" and self.controller is not None:
                    other = record.get("command")
                    command = COMMAND.validate_python(other) if other else str(record["id"])
                    self.controller.note_published(record["train"], command, record.get("now_s", 0))
                elif kind == "stand_by" and self.controller is not None:
                    self.controller.delivery.stand_by()
                elif kind == "epoch":
                    self.epoch = int(record["epoch"])
                elif kind == "opening":  # segments that were joined end to end
                    self._open(segment, text, runs_on=False)
                else:
                    self.damaged[segment.name] += 1
            except (ValueError, TypeError, KeyError, AttributeError):
                self.damaged[segment.name] += bool(text.strip())

    def _note_output(self, record: dict[str, Any]) -> None:
        root = build_topic(self.prefix, self._line.id, "")
        address = parse_topic(self.prefix, record["topic"].replace(f"{root}shadow/", root, 1))
        if address and address.kind in ("command", "advice") and self.controller is not None:
            self.audit.note_recorded(address.subject_id, record["payload"], self.controller)

    def _step(self, record: dict[str, Any], controller: Controller) -> Step:
        now_s = float(record["now_s"])
        if record["type"] == "resume":
            return Step(now_s, "", "", None, _resumed(controller, record), self.epoch)
        if record["type"] == "lapse":
            return Step(now_s, "", "", None, controller.end_lapsed(now_s) or Outcome(), self.epoch)
        if record["type"] == "handover":
            authority = Authority.model_validate(record["handover"])
            handover = authority.handover(controller.network, controller.state, now_s)
            adopted = controller.adopt(handover, now_s)
            return Step(now_s, "", "", None, adopted or Outcome(), self.epoch)
        topic = record["topic"]
        address = parse_topic(self.prefix, topic)
        if "rejected" in record or address is None:
            outcome = Outcome(rejected=Rejected(Reason(record["rejected"]), record["detail"]))
            subject_id = address.subject_id if address else ""
            return Step(now_s, topic, subject_id, None, outcome, self.epoch)
        payload = record["payload"]
        if isinstance(payload, str):
            payload = payload.encode()
        message = read_message(address, payload, controller.line.timetable.zone)
        outcome = controller.handle(address.subject_id, message, now_s)
        return Step(now_s, topic, address.subject_id, message, outcome, self.epoch)


def _resumed(controller: Controller, record: dict[str, Any]) -> Outcome:
    """What a `resume` record gives, less the commands that an earlier step has already given."""
    given_ids = {c.id for train in controller.state.trains.values() for c in commands_of(train)}
    has_predecessor = bool(record.get("has_predecessor", True))
    outcome = controller.resume(float(record["now_s"]), has_predecessor=has_predecessor)
    return outcome._replace(commands=tuple(c for c in outcome.commands if c.id not in given_ids))


def _opening(text: str, where: str) -> Opening | None:
    """None if it is torn or damaged. A newer format is refused."""
    data = None
    try:
        data = orjson.loads(text)
        return validate(data, Opening, where)
    except ValueError:
        version = data.get("format") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise
        return None


def _shares(segments: Sequence[Path], progress: Progress | None) -> Iterator[Progress | None]:
    """For each segment, a function that turns its progress into the whole journal's."""

    def share(start: float, width: float) -> Progress | None:
        return (lambda fraction: progress(start + fraction * width)) if progress else None

    sizes_bytes = [file_source(segment).size_bytes for segment in segments]
    total_bytes, done_bytes = sum(sizes_bytes) or 1, 0
    for size_bytes in sizes_bytes:
        yield share(done_bytes / total_bytes, size_bytes / total_bytes)
        done_bytes += size_bytes
