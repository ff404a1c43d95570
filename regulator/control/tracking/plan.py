"""Finds which of the timetable's services is being run, and whether its times still hold."""

from collections import Counter
from datetime import date, timedelta

from regulator.control.state import CoreState, Journey
from regulator.line.fleet import Duties
from regulator.line.model import Line
from regulator.line.timetable import DAY_S

# The timetable is taken to have moved once this many of a day's trips have been far from their
# times, and this many times as many as have been near them. No disruption affects a day's first
# trips and nearly all since.
_LEAST_FAR_TRIPS = 3
_FAR_TO_NEAR = 4


def duties_of(line: Line, state: CoreState) -> Duties:
    """The trips that are planned for the hours round the present."""
    return line.duties(state.now_s, state.run_as)


def note_named_trip(line: Line, state: CoreState, journey: Journey) -> None:
    """Change a day's plan to a trip's own service, if most of that day's trips belong to it."""
    timetable, duties = line.timetable, duties_of(line, state)
    if journey.plan_id in duties.origins_s:
        return
    present = (train.journey for train in state.trains.values() if train.journey)
    origins_s = {each.plan_id: each.origin_s for each in present if each.matched and each.trip_id}
    for trip_id in state.started.keys() & timetable.trips.keys():
        origins_s[trip_id] = state.started[trip_id] - timetable.trips[trip_id].departures_s[0]
    is_planned = Counter(
        trip_id in duties.origins_s
        for trip_id, origin_s in origins_s.items()
        if abs(origin_s - journey.origin_s) < 1
    )
    day = line.network.service_day(journey.origin_s + DAY_S / 2)
    like = timetable.day_like(day, timetable.trips[journey.plan_id].service_id)
    if like and is_planned[False] > is_planned[True]:
        recent = (each for each in state.run_as if each[0] == day - timedelta(1))
        state.run_as = (*recent, (day, like))


def note_offset(line: Line, state: CoreState, offset_s: float) -> None:
    """Count a trip as near its timetabled times or far from them. Each day starts afresh."""
    today: date = line.network.service_day(state.now_s)
    day, near, far = state.offsets
    if day != today:
        near = far = 0
    is_far = abs(offset_s) > 2 * line.regulation.punctual_s
    state.offsets = today, near + (not is_far), far + is_far


def has_timetable_moved(state: CoreState) -> bool:
    """Whether the trips keep the timetable's ids and run to other times."""
    _, near, far = state.offsets
    return far >= max(_LEAST_FAR_TRIPS, _FAR_TO_NEAR * near)
