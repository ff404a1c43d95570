"""Finds the timetabled trip that fits a train, where its report names none or a wrong one."""

from dataclasses import replace

from regulator.control.messages import Position
from regulator.control.state import CoreState, Journey, TrainState
from regulator.control.tolerances import ON_TIME_S, REPORT_LAG_S, SHORTEST_WAIT_S
from regulator.control.tracking.journeys import Journeys
from regulator.control.tracking.plan import duties_of, has_timetable_moved
from regulator.line.fleet import LONGEST_LAYOVER_S, Duties
from regulator.line.model import Line
from regulator.line.network import Platform
from regulator.line.timetable import Trip


class Fitting:
    """Reads the state, and changes nothing. A train's `journey` is still that of its last call."""

    def __init__(self, line: Line, journeys: Journeys, state: CoreState) -> None:
        self._line = line
        self._journeys = journeys
        self._state = state

    def likeliest(self, train: TrainState, reported: Journey, position: Position) -> Journey:
        """The journey as reported, or a better one where the report's trip is missing or wrong."""
        platform = self._journeys.platform(reported)
        if has_timetable_moved(self._state):
            if reported.matched:
                return self._journeys.untimetabled(position, platform, None)
            return reported
        if self._is_believed(train, reported, position.timestamp):
            return reported
        fitting = self._fitting(train, platform, position.timestamp)
        return replace(fitting, trip_id=reported.trip_id) if fitting else reported

    def _is_believed(self, train: TrainState, reported: Journey, time_s: float) -> bool:
        """Whether the train is taken to be on the trip that it has, which is doubted at a start."""
        if reported.matched:
            return reported.index > 0 or not self._has_gone(train, reported)
        if not reported.trip_id:
            return False
        named = self._journeys.names.find(reported.trip_id, time_s)
        if reported.index or named is None:
            return True  # an extra trip, or one that runs on past its end
        station_id, _ = self._journeys.platform(reported)
        return station_id in map(self._line.network.station_of.get, named.stop_ids)

    def _has_gone(self, train: TrainState, named: Journey) -> bool:
        """Whether the trip that a train names at its first stop has been run by another."""
        state, plan, old = self._state, self._journeys.plan(named), train.journey
        platform, start_s = self._journeys.platform(named), named.origin_s + plan.departures_s[0]
        if plan.id in state.started or any(
            (call.plan_id, call.origin_s) == (plan.id, named.origin_s) and call.matched
            for call in state.calls_at(platform)
            if call.departure_s and call.train_id != train.id
        ):
            # A wrong report of a held train further on may be what started it.
            return not train.may_be_held(state.now_s, by_order=True)
        is_punctual = old and old.matched and old.is_confirmed and abs(old.slip_s) <= ON_TIME_S
        if old and is_punctual and start_s < old.origin_s + self._journeys.plan(old).arrivals_s[-1]:
            return True  # a punctual train is not late for a trip that was due before it came in
        if start_s >= state.heard_since_s:
            return False
        # It was due before the feed began, so only a later trip under way can show that it went.
        journeys = (each.journey for each in state.trains.values())
        run_ids = {*state.started, *(each.plan_id for each in journeys if each and each.index)}
        later = duties_of(self._line, state).calling(platform, start_s, state.now_s - start_s)
        return any(trip.id in run_ids for trip, _ in later if trip is not plan)

    def _fitting(self, train: TrainState, platform: Platform, time_s: float) -> Journey | None:
        """The journey for a train that stands at that platform, or None if no free trip fits.

        Along the line that is the nearest trip in time. Where trips start, it is the next of the
        train's block, or else the first that it was planned to be in time for.
        """
        line, state = self._line, self._state
        duties, old = duties_of(line, state), train.journey
        reach_s = min(duties.headway_s(platform, time_s) / 2, 3 * line.regulation.punctual_s)
        soonest_s, own = time_s - SHORTEST_WAIT_S, None
        ended = self._journeys.plan(old) if old and old.matched and old.is_confirmed else None
        if old and ended and line.network.station_of[ended.stop_ids[-1]] == platform[0]:
            turned_s = old.origin_s + ended.arrivals_s[-1] + line.regulation.turn_back_s
            soonest_s = max(turned_s, soonest_s - max(old.slip_s, 0.0))
            own = duties.next_trip.get(ended.id) if ended.block_id else None
        soonest_s = max(soonest_s, state.heard_since_s)  # an earlier trip may have left unheard
        fits: list[tuple[float, int, Trip, int]] = []
        from_s = min(soonest_s, time_s - reach_s)
        for trip, index in duties.calling(platform, from_s, LONGEST_LAYOVER_S):
            off_s = trip.time_outside_call_s(index, time_s - duties.origins_s[trip.id])
            if index == 0 and (trip is own or duties.start_s(trip) >= soonest_s):
                # A wait to start costs as much as a usual error does for a trip under way.
                fits.append((REPORT_LAG_S * (trip is not own), len(fits), trip, index))
            elif index and abs(off_s) <= reach_s:
                fits.append((abs(off_s), len(fits), trip, index))
        for *_, trip, index in sorted(fits):
            start = platform if index == 0 else None
            if trip.id not in state.started and not self._is_claimed(duties, train, trip, start):
                return Journey(None, trip.id, True, duties.origins_s[trip.id], index)
        return None

    def _is_claimed(
        self, duties: Duties, train: TrainState, trip: Trip, start: Platform | None
    ) -> bool:
        """Whether another train, which has not yet shown that it runs the trip, has a better claim.

        `start` is the trip's first platform, if `train` stands there. A train that has never moved
        may be a parked spare, so it keeps a trip only there, and only if one was due to appear.
        """
        for other in self._state.trains.values():
            journey, call = other.journey, other.call
            if other is train or not (journey and call and journey.matched):
                continue
            if journey.plan_id == trip.id and other.has_moved:
                return True
            if journey.plan_id == trip.id and start and journey.index == 0:
                was_there = call.arrival_s < self._state.heard_since_s + REPORT_LAG_S
                since = duties.calling(start, call.arrival_s, duties.start_s(trip) - call.arrival_s)
                is_due = any(duties.comes_from_depot(each.id) for each, _ in [*since, (trip, 0)])
                if was_there or is_due or not train.has_moved:
                    return True
        return False
