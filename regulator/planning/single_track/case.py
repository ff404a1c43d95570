"""A line and its day's trains, as a planner describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from regulator.files.documents import ClockTime, Document
from regulator.files.header import normalised

# A name is typed in several tables, and a doubled or non-breaking space cannot be seen.
Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(lambda name: " ".join(name.split())),
]
# Kinds come from column headings, whose case and spacing must not count.
Kind = Annotated[str, AfterValidator(normalised)]
# Plans are in whole seconds.
Seconds = Annotated[float, Field(ge=0, le=86_400), AfterValidator(round)]
Clock = Annotated[ClockTime, AfterValidator(round)]
_MOST_TRACKS = 20


class Running(Document):
    run_s: Seconds | None = None  # in the order that the segments are listed
    back_s: Seconds | None = None  # the other way, if that differs

    def one_way_s(self, is_back: bool) -> float | None:
        return self.back_s if is_back and self.back_s is not None else self.run_s


class Segment(Running):
    """A stretch of single track or, with more tracks, a loop, a station or double track."""

    name: Name
    run_s: Seconds
    tracks: int = Field(default=1, ge=1, le=_MOST_TRACKS)
    length_m: float | None = Field(default=None, ge=0, le=1e7)
    one_way: bool = False  # odd tracks serve the listed direction only, and even ones the other
    crossover: bool = True  # whether trains can change track between the previous one and this
    kinds: Mapping[Kind, Running] = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.one_way and self.tracks < 2:
            raise ValueError("one_way needs a track for each direction, so two or more")
        return self


class TrainService(Document):
    """One train. It departs as it leaves `origin`, and arrives as it enters `destination`."""

    name: Name
    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    depart_earliest: Clock
    depart_latest: Clock | None = None
    arrive_earliest: Clock | None = None
    arrive_latest: Clock | None = None
    priority: int = Field(default=1, ge=1, le=1000)
    kind: Kind = ""
    stops: tuple[Name, ...] = ()
    dwell_s: Seconds = 0
    on_line: bool | None = None  # whether it stands in `origin` from the start of the plan
    origin_track: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for earlier, later in (
            ("depart_earliest", "depart_latest"),
            ("depart_earliest", "arrive_latest"),
            ("arrive_earliest", "arrive_latest"),
        ):
            _check_order(self, earlier, later)
        if self.stops and not self.dwell_s:
            raise ValueError("stops need a dwell_s")
        if self.origin_track and not self.on_line:
            raise ValueError("origin_track is for a train that is on_line")
        return self


class Closure(Document):
    segment: Name
    track: int | None = Field(default=None, ge=1)  # all of them, if not given
    start: Clock
    end: Clock

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_order(self, "start", "end")
        return self


def _check_order(document: Document, earlier: str, later: str) -> None:
    earlier_s, later_s = getattr(document, earlier), getattr(document, later)
    if earlier_s is not None and later_s is not None and later_s < earlier_s:
        raise ValueError(f"{later} is before {earlier}; write 01:30 on the next day as 25:30")


class Fuel(Document):
    """The defaults are Ferrovia Centro Atlântica's, from Pereira et al."""

    idle_litres_per_hour: float = Field(default=15.0, ge=0, le=1e6)
    co2_kg_per_litre: float = Field(default=2.7, ge=0, le=1e6)


class Passage(NamedTuple):
    """A train enters a segment, and so leaves the one before."""

    time_s: int
    train: str
    segment: str
    track: int


class Standing(NamedTuple):
    """A train holds this track of its origin, from this time until it departs."""

    track: int
    since_s: int


class Turn(NamedTuple):
    """A service is worked by the train of an earlier one, which needs this long after arriving."""

    previous: str
    least_s: int


@dataclass(frozen=True)
class Case:
    name: str
    segments: tuple[Segment, ...]
    services: tuple[TrainService, ...]
    closures: tuple[Closure, ...] = ()
    headway_s: int = 0  # from one train's leaving a track until the next may enter it
    fuel: Fuel = Fuel()  # noqa: RUF009 (it is frozen)
    files: tuple[Path, ...] = ()  # where it was read from
    standing: Mapping[str, Standing] = field(default_factory=dict)  # by train
    # By train and segment, where a timetable gives them. They replace the segments' times.
    own_times_s: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    turns: Mapping[str, Turn] = field(default_factory=dict)  # by the later service

    @cached_property
    def blocks(self) -> list[list[TrainService]]:
        """The services that each train works, in order. Most have only one."""
        following = {self.turns[s.name].previous: s for s in self.services if s.name in self.turns}
        blocks = [[service] for service in self.services if service.name not in self.turns]
        for block in blocks:
            while block[-1].name in following:
                block.append(following[block[-1].name])
        return blocks

    def turn_s(self, service: TrainService) -> int:
        """From its train's last arrival. The track that it came in on must have cleared, too."""
        return max(self.turns[service.name].least_s, self.headway_s)

    @cached_property
    def places(self) -> dict[str, int]:
        return {segment.name: place for place, segment in enumerate(self.segments)}

    @cached_property
    def boundaries_m(self) -> list[float]:
        """For drawing. Without every length, running times set the scale."""
        has_lengths = all(segment.length_m is not None for segment in self.segments)
        sizes = ((s.length_m or 0) if has_lengths else s.run_s for s in self.segments)
        return [0.0, *accumulate(sizes)]

    @cached_property
    def start_s(self) -> int:
        ready_s = (round(service.depart_earliest) for service in self.services)
        return min([*ready_s, *(each.since_s for each in self.standing.values())])

    @cached_property
    def closed_spans(self) -> dict[tuple[str, int], list[tuple[int, int]]]:
        """By segment and track, in order. Closures that overlap are joined."""
        spans: dict[tuple[str, int], list[tuple[int, int]]] = {}
        for closure in sorted(self.closures, key=lambda closure: closure.start):
            every = range(1, self.segments[self.places[closure.segment]].tracks + 1)
            start_s, end_s = round(closure.start), round(closure.end)
            for track in [closure.track] if closure.track else every:
                known = spans.setdefault((closure.segment, track), [])
                if known and start_s <= known[-1][1]:
                    known[-1] = known[-1][0], max(known[-1][1], end_s)
                else:
                    known.append((start_s, end_s))
        return spans

    def middle_m(self, segment: str) -> float:
        place = self.places[segment]
        return (self.boundaries_m[place] + self.boundaries_m[place + 1]) / 2

    def ready_s(self, service: TrainService) -> int:
        """Its earliest departure. A train caught on a closed track stays until that reopens."""
        ready_s = round(service.depart_earliest)
        if standing := self.standing.get(service.name):
            for start_s, end_s in self.closed_spans.get((service.origin, standing.track), ()):
                if start_s <= ready_s + self.headway_s:
                    ready_s = max(ready_s, end_s)
        return ready_s

    def tracks(self, service: TrainService, segment: Segment) -> list[int]:
        """Those that the train may use. Odd ones come first in the listed direction."""
        own, other = range(1, segment.tracks + 1, 2), range(2, segment.tracks + 1, 2)
        if self.is_back(service):
            own, other = other, own
        return [*own] if segment.one_way else [*own, *other]

    def has_crossover(self, one: Segment, neighbour: Segment) -> bool:
        """Whether trains can change track between the two. The one listed later says."""
        return max(one, neighbour, key=lambda segment: self.places[segment.name]).crossover

    def is_back(self, service: TrainService) -> bool:
        return self.places[service.destination] < self.places[service.origin]

    def route(self, service: TrainService) -> tuple[Segment, ...]:
        low, high = sorted((self.places[service.origin], self.places[service.destination]))
        return self.segments[low : high + 1][:: -1 if self.is_back(service) else 1]

    def least_time_s(self, service: TrainService, segment: Segment) -> int:
        if segment.name in (service.origin, service.destination):
            return 0
        if service.name in self.own_times_s:
            return self.own_times_s[service.name][segment.name]
        is_back = self.is_back(service)
        own_s = segment.kinds.get(service.kind, segment).one_way_s(is_back)
        run_s = segment.one_way_s(is_back) if own_s is None else own_s
        return round((run_s or 0) + (service.dwell_s if segment.name in service.stops else 0))
