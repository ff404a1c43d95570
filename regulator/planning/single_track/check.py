"""Checks results against the input as it was given. Uses nothing of the solver, on purpose."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from regulator.planning.single_track.case import Case, Passage, Segment, TrainService
from regulator.planning.single_track.displib import DisplibProblem


class WrongPlanError(RuntimeError):
    """The solver's plan breaks a rule. This is a bug, and not a fault in the input."""


def timetable_faults(case: Case, passages: Sequence[Passage], objective: int) -> Iterator[str]:
    total = 0.0
    for service in case.services:
        own = [passage for passage in passages if passage.train == service.name]
        yield from (f"{service.name} {fault}" for fault in _journey_faults(case, service, own))
        total += service.priority * (own[-1].time_s - service.depart_earliest) if own else 0
    if total != objective:
        yield f"the objective is {total:.0f}, not {objective}"
    yield from _turn_faults(case, passages)
    yield from _track_faults(case, passages)


def _turn_faults(case: Case, passages: Sequence[Passage]) -> Iterator[str]:
    first_s = {passage.train: passage.time_s for passage in reversed(passages)}
    last_s = {passage.train: passage.time_s for passage in passages}
    for name, (previous, least_s) in case.turns.items():
        needed_s = max(least_s, case.headway_s)
        if first_s.get(name, inf) < last_s.get(previous, 0) + needed_s:
            yield f"{name} starts less than {needed_s} s after its train arrives as {previous}"


def _journey_faults(case: Case, service: TrainService, own: Sequence[Passage]) -> Iterator[str]:
    names = [segment.name for segment in case.segments]
    first, last = names.index(service.origin), names.index(service.destination)
    step = 1 if first < last else -1
    route = [case.segments[place] for place in range(first, last + step, step)]
    if [passage.segment for passage in own] != [segment.name for segment in route]:
        yield "does not follow its route"
        return
    for segment, passage in zip(route, own, strict=True):
        is_wrong_way = segment.one_way and passage.track % 2 != (step == 1)
        if is_wrong_way or not 1 <= passage.track <= segment.tracks:
            yield f"may not use track {passage.track} of {segment.name}"
    standing = case.standing.get(service.name)
    if standing and (own[0].track != standing.track or own[0].time_s > standing.since_s):
        yield f"does not hold track {standing.track} of {service.origin} before it departs"
    for (segment, here), (following, there) in pairwise(zip(route, own, strict=True)):
        if here.track != there.track and not (following if step == 1 else segment).crossover:
            yield f"changes track after {segment.name}, where there is no crossover"
        needed_s = _needed_s(case, service, segment, step)
        if here is not own[0] and there.time_s - here.time_s < needed_s:
            yield f"is too quick through {segment.name}"
    for verb, time_s, earliest_s, latest_s in (
        ("departs", own[1].time_s, service.depart_earliest, service.depart_latest),
        ("arrives", own[-1].time_s, service.arrive_earliest, service.arrive_latest),
    ):
        if not (earliest_s or 0) <= time_s <= (inf if latest_s is None else latest_s):
            yield f"{verb} outside its window"


def _needed_s(case: Case, service: TrainService, segment: Segment, step: int) -> float:
    if service.name in case.own_times_s:
        return case.own_times_s[service.name][segment.name]
    given = [
        time_s
        for running in (segment.kinds.get(service.kind, segment), segment)
        for time_s in ((running.run_s,) if step == 1 else (running.back_s, running.run_s))
        if time_s is not None
    ]
    return given[0] + service.dwell_s * (segment.name in service.stops)


def _track_faults(case: Case, passages: Sequence[Passage]) -> Iterator[str]:
    """Replays the moves one at a time, so two trains that swap places are caught."""
    destinations = {service.name: service.destination for service in case.services}
    caught_s = {
        (s.name, s.origin): case.ready_s(s) for s in case.services if s.name in case.standing
    }
    standing: dict[str, Passage] = {}
    free_s: dict[tuple[str, int], float] = {}
    now_s = 0
    for passage in passages:
        time_s, train, segment, track = passage
        if time_s < now_s:
            yield f"{train} enters {segment} out of order"
        now_s = time_s
        if time_s < free_s.get((segment, track), 0):
            yield f"{train} enters track {track} of {segment} before it is clear"
        free_s[segment, track] = inf
        left = [standing[train]] if train in standing else []
        standing[train] = passage
        for stay in [*left, passage] if segment == destinations[train] else left:
            free_s[stay.segment, stay.track] = time_s + case.headway_s
            if _is_closed(case, stay, time_s, caught_s.get((train, stay.segment), 0)):
                yield f"{train} is on track {stay.track} of {stay.segment} while it is closed"


def _is_closed(case: Case, stay: Passage, leaves_s: int, caught_until_s: int) -> bool:
    """A train that a closure caught at its origin may stand through it, but not move."""
    return any(
        closure.segment == stay.segment
        and closure.track in (None, stay.track)
        and stay.time_s < closure.end
        and leaves_s + case.headway_s > closure.start
        and closure.end > min(leaves_s, caught_until_s)
        for closure in case.closures
    )


def solution_faults(
    problem: DisplibProblem, events: Sequence[tuple[int, int, int]], objective: int
) -> Iterator[str]:
    """The rules of the DISPLIB specification. An event is (time, train, operation)."""
    if any(one[0] > other[0] for one, other in pairwise(events)):
        yield "the events are not in order of time"
    for train, operations in enumerate(problem.trains):
        own = [(time, index) for time, owner, index in events if owner == train]
        if not own or own[0][1] != 0 or own[-1][1] != len(operations) - 1:
            yield f"train {train} does not run from its entry to its exit"
        for time, index in own:
            if not operations[index].start_lb <= time <= operations[index].start_ub:
                yield f"train {train} starts operation {index} outside its bounds"
        for (time, index), (end, following) in pairwise(own):
            if following not in operations[index].successors:
                yield f"train {train} cannot go from operation {index} to {following}"
            if end - time < operations[index].min_duration:
                yield f"train {train} ends operation {index} too soon"
    yield from _resource_faults(problem, events)
    starts = {(train, index): time for time, train, index in events}
    total = 0
    for part in problem.objective:
        if (late := starts.get((part.train, part.operation), -inf) - part.threshold) >= 0:
            total += part.coeff * int(late) + part.increment
    if total != objective:
        yield f"the objective is {total}, not {objective}"


def _resource_faults(
    problem: DisplibProblem, events: Sequence[tuple[int, int, int]]
) -> Iterator[str]:
    current: dict[int, int] = {}
    holders: dict[str, int] = {}
    released: dict[str, dict[int, int]] = defaultdict(dict)
    for time, train, index in events:
        for use in problem.trains[train][current[train]].resources if train in current else ():
            holders.pop(use.resource, None)
            until = released[use.resource]
            until[train] = max(until.get(train, 0), time + use.release_time)
        current[train] = index
        for use in problem.trains[train][index].resources:
            until = released[use.resource]
            is_blocked = any(other != train and time < end for other, end in until.items())
            if holders.setdefault(use.resource, train) != train or is_blocked:
                yield f"train {train} claims {use.resource} at {time}, before it is free"
