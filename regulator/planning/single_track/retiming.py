"""Moves a plan's events in time, keeping each train's route and each resource's order."""

from collections.abc import Callable

from regulator.planning.single_track.problem import NEVER_S, Event, Plan, Problem

Movable = Callable[[Event], bool]


def advance(problem: Problem, plan: Plan, movable: Movable = lambda _: True) -> Plan:
    """Every movable event as early as it can be, which never costs more."""
    last: dict[int, Event] = {}
    free_s: dict[str, dict[int, int]] = {}  # by resource, then by the train that has left it
    moved = []
    for event in plan:
        _, train, index = event
        operation = problem[train][index]
        time_s = operation.earliest_s if movable(event) else event.time_s
        for use in operation.uses:
            left_s = free_s.get(use.resource, {})
            time_s = max([time_s, *(at_s for other, at_s in left_s.items() if other != train)])
            free_s[use.resource] = {train: left_s.get(train, 0)}
        if train in last:
            before = problem[train][last[train].operation]
            time_s = max(time_s, last[train].time_s + before.duration_s)
            for resource, release_s in before.uses:
                free_s[resource][train] = max(free_s[resource][train], time_s + release_s)
        last[train] = Event(time_s, train, index)
        moved.append(last[train])
    return _in_time_order(moved)


def postpone(problem: Problem, plan: Plan, movable: Movable) -> Plan:
    """Every movable event as late as it can be.

    A train that comes back to a resource must have been away for its release time.
    """
    last: dict[int, int] = {}
    previous = []
    for _, train, index in plan:
        previous.append(problem[train][last[train]].uses if train in last else ())
        last[train] = index
    next_s: dict[int, int] = {}
    claimed_s: dict[str, int] = {}
    moved = []
    for event, released in zip(reversed(plan), reversed(previous), strict=True):
        time_s, train, index = event
        operation = problem[train][index]
        if train in next_s and movable(event):
            time_s = min(
                operation.latest_s,
                next_s[train] - operation.duration_s,
                *(claimed_s.get(use.resource, NEVER_S) - use.release_s for use in released),
            )
        next_s[train] = time_s
        claimed_s.update((use.resource, time_s) for use in operation.uses)
        moved.append(Event(time_s, train, index))
    return _in_time_order(moved[::-1])


def _in_time_order(events: list[Event]) -> Plan:
    # The sort is stable, so within a second a release stays ahead of the claim that follows it.
    return sorted(events, key=lambda event: event.time_s)
