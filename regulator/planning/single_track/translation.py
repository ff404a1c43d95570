"""Turns a case into the solver's operations, and the solver's plan back into passages."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from regulator.files.clock import clock_text
from regulator.planning.single_track.case import Case, Passage, Segment, Standing, TrainService
from regulator.planning.single_track.problem import (
    NEVER_S,
    Cost,
    Event,
    Operation,
    Plan,
    Train,
    Use,
    Window,
)
from regulator.planning.single_track.retiming import advance, postpone


class _Place(NamedTuple):
    service: TrainService
    step: int  # how far along its route
    segment: Segment
    track: int


class Translation:
    """A train has an operation for each track that it may use, between an entry and an exit.

    A train that stands on the line enters by its origin's track, at a fixed time. One that works
    several services turns between them, in an operation that holds no track. A closure is one more
    train, which holds its track from its start to its end.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self._places: list[dict[int, _Place]] = []  # by train and operation
        self._ends: dict[str, int] = {}  # by service, the operation that follows its arrival
        self.problem: list[Train] = []
        self.windows: list[Window] = []
        for block in case.blocks:
            self._add_train(block)
        for (segment, track), start_s, end_s in _closed_and_empty(case):
            text = f"{segment}, track {track}, is closed from {_span(start_s, end_s)}"
            self.windows.append(Window(text, len(self.problem), (0,)))
            closed = Operation(end_s - start_s, (1,), (_use(segment, track, 0),), start_s, start_s)
            self.problem.append([closed, Operation()])

    def plan(self, passages: Sequence[Passage]) -> Plan:
        """The reverse of `passages`, for a timetable that keeps every rule."""
        indices = {
            (service.name, segment.name, track): (train, index)
            for train, places in enumerate(self._places)
            for index, (service, _, segment, track) in places.items()
        }
        # Within a second, closures end, then trains move, and then closures start.
        ranked = []
        for time_s, name, segment, track in passages:
            train, index = indices[name, segment, track]
            service, step, _, _ = self._places[train][index]
            before = [0] if step == 0 and index and name not in self._case.turns else []
            after = [self._ends[name]] if segment == service.destination else []
            at_s = time_s if index else self.problem[train][0].earliest_s
            ranked += [(1, Event(at_s, train, each)) for each in (*before, index, *after)]
        for train in range(len(self._places), len(self.problem)):
            closed = self.problem[train][0]
            ranked.append((2 if closed.duration_s else 0, Event(closed.earliest_s, train, 0)))
            ranked.append((0, Event(closed.earliest_s + closed.duration_s, train, 1)))
        return [event for _, event in sorted(ranked, key=lambda each: (each[1].time_s, each[0]))]

    def passages(self, plan: Plan) -> list[Passage]:
        start_s = self._case.start_s
        return [
            Passage(max(event.time_s, start_s), place.service.name, place.segment.name, place.track)
            for event in plan
            if (place := self._place(event))
        ]

    def with_late_departures(self, plan: Plan) -> Plan:
        """Keeps arrivals and order, and moves waiting to the origin for trains off the line."""

        def is_under_way(event: Event) -> bool:
            place = self._place(event)
            return place is not None and (
                place.step > 1 or place.service.name in self._case.standing
            )

        def is_before_arrival(event: Event) -> bool:
            place = self._place(event)
            return bool(place and place.segment.name != place.service.destination)

        def enters_single_track(event: Event) -> bool:
            place = self._place(event)
            return bool(place and place.segment.tracks == 1 and is_before_arrival(event))

        plan = postpone(self.problem, plan, is_before_arrival)
        plan = advance(self.problem, plan, is_under_way)
        # What waiting is left belongs in a loop, and not at the far end of the single track.
        return postpone(self.problem, plan, enters_single_track)

    def _place(self, event: Event) -> _Place | None:
        is_service = event.train < len(self._places)
        return self._places[event.train].get(event.operation) if is_service else None

    def _tracks(self, service: TrainService) -> Iterator[_Place]:
        standing = self._case.standing.get(service.name)
        route, tracks = self._case.route(service), [standing.track] if standing else []
        for step, segment in enumerate(route):
            if not tracks or (step and self._case.has_crossover(route[step - 1], segment)):
                tracks = sorted(self._case.tracks(service, segment))
            yield from (_Place(service, step, segment, track) for track in tracks)

    def _add_train(self, block: Sequence[TrainService]) -> None:
        operations = [] if block[0].name in self._case.standing else [Operation()]
        self._places.append({})
        for service in block:
            places = dict(enumerate(self._tracks(service), len(operations)))
            steps = defaultdict(list)
            for index, place in places.items():
                steps[place.step].append(index)
            by_step = list(map(tuple, steps.values()))
            if operations:
                turn_s = self._case.turn_s(service) if service.name in self._case.turns else 0
                operations[-1] = replace(operations[-1], duration_s=turn_s, successors=by_step[0])
            self._ends[service.name] = max(places) + 1
            self._places[-1] |= places
            self.windows += self._windows(service, len(self.problem), by_step)
            operations += self._operations(service, places, [*by_step, (max(places) + 1,)])
        self.problem.append(operations)

    def _operations(
        self, service: TrainService, places: dict[int, _Place], by_step: Sequence[tuple[int, ...]]
    ) -> list[Operation]:
        """One for each of the service's places, and then one that bears the cost of its arrival."""
        route = self._case.route(service)
        standing, ready_s = self._case.standing.get(service.name), self._case.ready_s(service)
        operations = {}
        for index, (_, step, segment, track) in places.items():
            successors = by_step[step + 1]
            if step + 1 < len(route) and not self._case.has_crossover(segment, route[step + 1]):
                successors = tuple(i for i in successors if places[i].track == track)
            use = _use(segment.name, track, self._case.headway_s)
            duration_s = self._case.least_time_s(service, segment)
            operations[index] = Operation(duration_s, successors, (use,), ready_s)
        if standing:
            claim_s = _claim_s(self._case, standing)
            operations[0] = replace(operations[0], earliest_s=claim_s, latest_s=claim_s)
        for index in by_step[1]:
            operations[index] = _within(operations[index], None, service.depart_latest)
        for index in by_step[-2]:
            window_s = service.arrive_earliest, service.arrive_latest
            operations[index] = _within(operations[index], *window_s)
        cost = Cost(round(service.depart_earliest), per_s=service.priority)
        return [*operations.values(), Operation(costs=(cost,))]

    def _windows(
        self, service: TrainService, train: int, by_step: Sequence[tuple[int, ...]]
    ) -> Iterator[Window]:
        ready_s = service.depart_earliest
        if standing := self._case.standing.get(service.name):
            text = f"stands on track {standing.track} of {service.origin}"
            yield Window(f"{service.name} {text} at {clock_text(standing.since_s)}", train, (0,))
        if service.depart_latest is not None:
            text = f"leaves {service.origin} from {_span(ready_s, service.depart_latest)}"
            yield Window(f"{service.name} {text}", train, by_step[1])
        if service.arrive_latest is not None:
            text = f"reaches {service.destination} by {clock_text(service.arrive_latest)}"
            ready = f"ready at {clock_text(ready_s)}"
            yield Window(f"{service.name}, {ready}, {text}", train, by_step[-1])


def _within(operation: Operation, earliest_s: float | None, latest_s: float | None) -> Operation:
    from_s = max(operation.earliest_s, round(earliest_s or 0))
    by_s = min(operation.latest_s, NEVER_S if latest_s is None else round(latest_s))
    return replace(operation, earliest_s=from_s, latest_s=by_s)


def _claim_s(case: Case, standing: Standing) -> int:
    """A second early at the start of the plan, so that no train slips by within that second."""
    return max(standing.since_s - (standing.since_s == case.start_s), 0)


def _use(segment: str, track: int, release_s: int) -> Use:
    return Use(f"{track} {segment}", release_s)


def _span(start_s: float, end_s: float) -> str:
    return f"{clock_text(start_s)} to {clock_text(end_s)}"


def _closed_and_empty(case: Case) -> Iterator[tuple[tuple[str, int], int, int]]:
    """The closures, less the time for which a train caught on the track holds it instead."""
    standing = {
        (service.origin, each.track): (_claim_s(case, each), case.ready_s(service))
        for service in case.services
        if (each := case.standing.get(service.name))
    }
    for track, spans in case.closed_spans.items():
        since_s, ready_s = standing.get(track, (0, 0))
        for start_s, end_s in spans:
            if not since_s < end_s <= ready_s:
                yield track, start_s, end_s
            elif start_s < since_s:
                yield track, start_s, since_s
