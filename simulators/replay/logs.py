"""Opens a journal, a message log or a table of stop visits, and replays it through the core."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from itertools import chain, islice, pairwise
from pathlib import Path

from regulator.bridge.recorded import Timed, timed
from regulator.control.controller import Controller
from regulator.control.rejection import Reason
from regulator.errors import InputError, suggest
from regulator.files.source import Progress, Source, file_source
from regulator.files.table import DETECT, TableOptions
from regulator.formats.journal import Playback, is_journal
from regulator.formats.message_log import Message, is_message_log, read_messages
from regulator.formats.stop_visits import Visit, read_stop_visits, trips_performed_beside
from regulator.indicators.calls import DayOfCalls
from regulator.indicators.service import ServiceIndicators
from regulator.line.model import Line
from regulator.line.network import LONGEST_HEADWAY_S, Network
from regulator.wire.payloads import ADAPTERS
from regulator.wire.topics import DEFAULT_PREFIX, build_topic, parse_topic
from simulators.replay.messages import inputs_of, play_messages
from simulators.replay.recorder import Findings, Recorder, Write
from simulators.replay.visit_messages import position_messages
from simulators.replay.visit_trips import VisitedTrip, visited_trips

_MOST_NAMES_LISTED = 10


@dataclass(frozen=True)
class Request:
    """What is to be replayed, and how."""

    line: Line
    strategies: Sequence[str] = ()  # none means the journal's, or else the line's
    only_day: date | None = None
    prefix: str = DEFAULT_PREFIX  # a journal knows its own
    columns: Mapping[str, str] = field(default_factory=dict)  # a table's heading for a TIDES name
    table_options: TableOptions = DETECT
    as_run: bool = False  # use the line folders that a journal has kept


@dataclass(frozen=True)
class JournalLog:
    path: Path
    request: Request

    def replay(self, write: Write | None, progress: Progress) -> Findings:
        request, findings = self.request, Findings(ServiceIndicators(self.request.line))
        wanted: Sequence[str | None] = request.strategies or [None]
        first, *others = (Playback(request.line, name, as_run=request.as_run) for name in wanted)
        steps = zip(
            first.steps(self.path, progress),
            *(other.steps(self.path) for other in others),
            strict=True,
        )
        opening = list(islice(steps, 1))  # after which the journal's own strategy is known
        assert first.controller is not None
        names = request.strategies or [first.controller.strategy_name(first.controller.state.now_s)]
        recorder = Recorder(
            findings, names, write=write, only_day=request.only_day, tracks_calls=True
        )
        for each in chain(opening, steps):
            outcomes = [step.outcome for step in each]
            recorder.record(
                each[0].now_s,
                outcomes,
                first.controller,
                first.prefix,
                each[0].epoch,
                is_message=bool(each[0].topic),
            )
        recorder.finish()
        findings.audit = first.audit
        findings.notes += first.audit.warnings()
        findings.rejected += Counter(damaged_record=first.damaged.total())
        return findings

    def messages(self, progress: Progress) -> Iterator[Timed]:
        return _on_the_day(self._inputs(progress), self.request)

    def _inputs(self, progress: Progress) -> Iterator[Timed]:
        playback = Playback(self.request.line)
        for step in playback.steps(self.path, progress):
            if step.message and (address := parse_topic(playback.prefix, step.topic)):
                fields = asdict(step.message).items()
                payload = {name: value for name, value in fields if value is not None}
                yield (build_topic(self.request.prefix, *address), payload), step.now_s


@dataclass(frozen=True)
class MessageLog:
    source: Source
    request: Request

    def replay(self, write: Write | None, progress: Progress) -> Findings:
        request, findings = self.request, Findings(ServiceIndicators(self.request.line))
        line_id = self._line_id()
        if line_id != request.line.id:
            findings.notes.append(
                f"The log's topics name the line {line_id!r}, and --line is {request.line.id!r}. "
                "The log names no other, so its messages were taken as this line's."
            )
        unreadable: Counter[str] = Counter()
        messages = read_messages(self.source, unreadable, progress)
        inputs = inputs_of(messages, request.prefix, line_id, findings.ignored)
        _play(inputs, request, findings, write, tracks_calls=True)
        findings.messages += unreadable.total()
        findings.rejected += unreadable
        return findings

    def messages(self, progress: Progress) -> Iterator[Timed]:
        zone = self.request.line.timetable.zone
        return _on_the_day(timed(self._renamed(progress), zone), self.request)

    def _renamed(self, progress: Progress) -> Iterator[Message]:
        prefix, line = self.request.prefix, self.request.line
        messages = read_messages(self.source, Counter(), progress)
        for topic, payload in inputs_of(messages, prefix, self._line_id(), Counter()):
            if address := parse_topic(prefix, topic):
                yield build_topic(prefix, line.id, address.kind, address.subject_id), payload

    def _line_id(self) -> str:
        """The line's own id if the log uses it, or else the only one that it does use."""
        own_id, prefix = self.request.line.id, self.request.prefix
        others: set[str] = set()
        topic = ""
        for topic, _ in read_messages(self.source, Counter()):
            address = parse_topic(prefix, topic)
            if address and address.kind in ADAPTERS:
                if address.line_id == own_id:
                    return own_id
                if len(others) < _MOST_NAMES_LISTED:
                    others.add(address.line_id)
        if len(others) > 1:
            raise InputError(
                f"{self.source.name}: no message is for the line {own_id!r}; the log has "
                f"{', '.join(map(repr, sorted(others)))}. Put the right one as `id` in line.toml"
            )
        if topic and not others:
            raise InputError(
                f"{self.source.name}: no topic is an input such as "
                f"{build_topic(prefix, own_id, 'position', 'TRAIN')}; the last is {topic[:200]!r}. "
                "If only the start differs, give it as --prefix"
            )
        return others.pop() if others else own_id


@dataclass(frozen=True)
class VisitTable:
    source: Source
    request: Request
    trips_performed: Path | None

    def replay(self, write: Write | None, progress: Progress) -> Findings:
        findings = Findings(ServiceIndicators(self.request.line))
        _play(self._messages(findings, progress), self.request, findings, write, tracks_calls=False)
        if self.trips_performed:
            findings.notes.append(f"Trips were looked up in {self.trips_performed.name}.")
        return findings

    def messages(self, progress: Progress) -> Iterator[Timed]:
        messages = self._messages(Findings(ServiceIndicators(self.request.line)), progress)
        return timed(messages, self.request.line.timetable.zone)

    def _messages(self, findings: Findings, progress: Progress) -> Iterator[Message]:
        """In order of time, though one service day's last trips run after the next one's first."""
        held: list[Message] = []
        days = chain(self._days(findings, progress), [None])
        for this, following in pairwise(days):
            assert this is not None
            day, trips = this
            next_day_s = following[0].first_s if following else math.inf
            findings.add_day(replace(day, next_day_s=next_day_s))
            held += position_messages(self.request.line, trips, self.request.prefix)
            held.sort(key=_timestamp_s)
            # A call that has only a departure is reported a dwell before it.
            count = bisect_left(held, next_day_s - LONGEST_HEADWAY_S, key=_timestamp_s)
            yield from held[:count]
            del held[:count]

    def _days(
        self, findings: Findings, progress: Progress
    ) -> Iterator[tuple[DayOfCalls, list[VisitedTrip]]]:
        request, network = self.request, self.request.line.network
        days = read_stop_visits(
            self.source,
            request.line.timetable,
            findings.rejected,
            mapping=request.columns,
            options=request.table_options,
            trips_performed=self.trips_performed,
            progress=progress,
        )
        for day, visits in days:
            if request.only_day not in (None, day):
                continue
            if trips := visited_trips(request.line, _at_our_stops(visits, network, findings)):
                findings.checks.add_routes(visit.route_id for visit in visits)
                yield DayOfCalls(day, [trip.record for trip in trips]), trips


Log = JournalLog | MessageLog | VisitTable


def open_log(path: Path, request: Request) -> Log:
    """Told apart by their content, since exports are named in every way."""
    if path.is_dir():
        if not is_journal(path):
            raise InputError(f"{path}: this folder holds no journal; name a log or a table in it")
        return JournalLog(path, request)
    source = file_source(path)
    if not is_message_log(source):  # asked first, since Parquet cannot be read as text
        return VisitTable(source, request, trips_performed_beside(path))
    return JournalLog(path, request) if is_journal(path) else MessageLog(source, request)


def _timestamp_s(message: Message) -> float:
    return float(message[1]["timestamp"])


def _at_our_stops(visits: Iterable[Visit], network: Network, findings: Findings) -> Iterator[Visit]:
    reason = Reason.UNKNOWN_STOP.value
    for visit in visits:
        if visit.stop_id in network.station_of:
            yield visit
            continue
        findings.rejected[reason] += 1
        if reason not in findings.examples:
            hint = suggest(visit.stop_id, network.station_of)
            findings.examples[reason] = f"the line has no stop {visit.stop_id[:200]!r}; {hint}"


def _on_the_day(messages: Iterable[Timed], request: Request) -> Iterator[Timed]:
    network = request.line.network
    return (each for each in messages if request.only_day in (None, network.service_day(each[1])))


def _play(
    messages: Iterable[Message],
    request: Request,
    findings: Findings,
    write: Write | None,
    *,
    tracks_calls: bool,
) -> None:
    names = request.strategies or [request.line.regulation.strategy]
    recorder = Recorder(
        findings,
        names,
        write=write,
        only_day=request.only_day if tracks_calls else None,
        tracks_calls=tracks_calls,
    )
    controllers = [Controller(request.line, name) for name in names]
    play_messages(messages, controllers, recorder, request.prefix)
    recorder.finish()
