"""Gives a train that names no trip the timetabled one that fits its place and time."""

from regulator.control.state import CoreState, Journey, TrainState
from regulator.control.tolerances import REPORT_LAG_S, SHORTEST_WAIT_S
from regulator.control.tracking.plan import duties_of
from regulator.line.fleet import LONGEST_LAYOVER_S, Duties
from regulator.line.model import Line
from regulator.line.network import Platform
from regulator.line.timetable import Trip


def fitting_journey(
    line: Line, state: CoreState, train: TrainState, platform: Platform, time_s: float
) -> Journey | None:
    """The journey for a train that stands at that platform, or None if no free trip fits.

    Along the line that is the nearest trip in time. Where trips start, it is the next of the
    train's block, or else the first that it was planned to be in time for.
    """
    duties, old = duties_of(line, state), train.journey
    reach_s = min(duties.headway_s(platform, time_s) / 2, 3 * line.regulation.punctual_s)
    soonest_s, own = time_s - SHORTEST_WAIT_S, None
    ended = line.timetable.trips[old.plan_id] if old and old.matched and old.is_confirmed else None
    if old and ended and line.network.station_of[ended.stop_ids[-1]] == platform[0]:
        turned_s = old.origin_s + ended.arrivals_s[-1] + line.regulation.turn_back_s
        soonest_s = max(turned_s, soonest_s - max(old.slip_s, 0.0))
        own = duties.next_trip.get(ended.id) if ended.block_id else None
    soonest_s = max(soonest_s, state.heard_since_s)  # an earlier trip may have left unheard
    fits: list[tuple[float, int, Trip, int]] = []
    for trip, index in duties.calling(
        platform, min(soonest_s, time_s - reach_s), LONGEST_LAYOVER_S
    ):
        origin_s = duties.origins_s[trip.id]
        off_s = trip.time_outside_call_s(index, time_s - origin_s)
        if index == 0 and (trip is own or origin_s + trip.departures_s[0] >= soonest_s):
            # A wait to start costs as much as a usual error does for a trip under way.
            fits.append((REPORT_LAG_S * (trip is not own), len(fits), trip, index))
        elif index and abs(off_s) <= reach_s:
            fits.append((abs(off_s), len(fits), trip, index))
    for *_, trip, index in sorted(fits):
        if trip.id not in state.started and not _is_claimed(state, duties, train, trip, index):
            return Journey(None, trip.id, True, duties.origins_s[trip.id], index)
    return None


def _is_claimed(
    state: CoreState, duties: Duties, train: TrainState, trip: Trip, index: int
) -> bool:
    """Whether another train, which has not yet shown that it runs the trip, has the better claim.

    One that has never moved may be a parked spare. It keeps a trip only at its first stop, and
    only where a train was expected to appear.
    """
    for other in state.trains.values():
        journey, call = other.journey, other.call
        if other is train or not (journey and call and journey.matched):
            continue
        if journey.plan_id == trip.id:
            was_there = call.arrival_s < state.heard_since_s + REPORT_LAG_S
            is_expected = not train.has_moved or was_there or duties.comes_from_depot(trip.id)
            if other.has_moved or (index == journey.index == 0 and is_expected):
                return True
    return False
