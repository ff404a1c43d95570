"""Predicts which trip each train will run next, and which trains will enter or leave service."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from regulator.control.state import Call, CoreState, Journey, TrainState
from regulator.control.tolerances import REPORT_LAG_S
from regulator.control.tracking.learning import Learning
from regulator.control.tracking.plan import has_timetable_moved
from regulator.control.tracking.service import Service
from regulator.line.fleet import LONGEST_LAYOVER_S
from regulator.line.model import Line
from regulator.line.network import Pattern, Platform
from regulator.line.timetable import Trip
from regulator.line.usual_times import Quantity

# The timetable is a good guide if its blocks hold, and this share of the trains are on its trips.
_TRUSTED_SHARE = 0.9
# From a train's first report at the platform to its doors closing.
_BOARDING_S = 20.0
# A trip that was due to start this soon after the feed began may just have gone unheard.
_FIRST_HEARD_S = 600.0
# A train that has been told to leave within this long goes before any other at its stop.
_LEAVING_S = 60.0
# Below this share of blocks that come true, the nearest free trip is the better guess.
_TRUSTED_BLOCK_SHARE = 0.9


@dataclass(slots=True)
class Start:
    """How a trip is expected to begin. Its times are those that a command would give."""

    pattern: Pattern
    index: int  # of its first stop
    ready_s: float  # the soonest that the train can leave
    rested_s: float  # the end of a usual layover
    delay_s: float  # how much later than commanded trains are reported to leave there
    trip: Trip | None = None  # None for a trip that the timetable lacks
    origin_s: float = 0.0  # the epoch time from which that trip counts
    is_certain: bool = False  # whether the train is known to run that very trip
    layover_weight: float = 0.0  # how far a start lies from its time towards `rested_s`
    is_leaving: bool = False  # it has been told to go, now or very soon

    @property
    def usual_s(self) -> float:
        """Its timetabled time, or else the end of a usual layover."""
        return self.origin_s + self.trip.departures_s[0] if self.trip else self.rested_s

    @property
    def departure_s(self) -> float:
        """When it will be reported to leave, if dispatch changes nothing."""
        likely_s = self.usual_s + self.layover_weight * (self.rested_s - self.usual_s)
        return max(self.ready_s, likely_s) + self.delay_s


class NextTrips:
    """Gives trains their next trips for one forecast, and each timetabled trip to one at most."""

    def __init__(self, line: Line, learning: Learning, state: CoreState, service: Service) -> None:
        self._line = line
        self._state = state
        self._usual_s = cache(learning.usual_s)
        self._duties = service.duties
        self._gone = service.taken_trip_ids
        self._taken = set(service.taken_trip_ids)
        self.headway_s = service.duties.line_headway_s(state.now_s)
        matches = [train.journey.matched for train in service.trains if train.journey]
        self._has_timetable = 2 * sum(matches) >= len(matches) and not has_timetable_moved(state)
        self._blocks_hold = state.learned.block_share > _TRUSTED_BLOCK_SHARE
        self._depots_hold = self._has_timetable and state.learned.depots_hold
        is_nearly_whole = sum(matches) >= _TRUSTED_SHARE * len(matches)
        self.trusts_timetable = self._blocks_hold and self._depots_hold and is_nearly_whole

    def of_standing(self, train: TrainState, journey: Journey, call: Call) -> Start:
        """The start of a train that is at its first stop."""
        pattern = self._line.network.pattern_of[journey.plan_id]
        station_id, stop = pattern.platforms[0][0], self._line.stops[pattern.trip.stop_ids[0]]
        ready_s = rested_s = call.arrival_s + stop.dwell_min_s
        if train.timing and (turned_s := train.timing.turned_s):
            ready_s = max(ready_s, turned_s + self._usual_s(Quantity.TURN, station_id))
            rested_s = max(ready_s, turned_s + self._usual_s(Quantity.LAYOVER, station_id))
        start = self._start(pattern, 0, ready_s, rested_s)
        if journey.matched:
            start.trip = self._line.timetable.trips[journey.plan_id]
            start.origin_s = journey.origin_s
        start.is_certain = True
        if train.decision and self._line.dispatch:
            start.is_leaving = train.decision.command.depart_s < self._state.now_s + _LEAVING_S
        return start

    def from_depot(self, until_s: float) -> Iterator[Start]:
        """The timetabled trips whose trains are not on the line, as far as the feed has shown."""
        duties, state = self._duties, self._state
        if not self._has_timetable:
            return
        for trip in duties.starting_between(state.now_s - REPORT_LAG_S, until_s):
            is_expected = self._depots_hold
            if before := duties.previous_trip.get(trip.id):
                began_s = duties.start_s(before)
                is_unheard = began_s < state.heard_since_s + _FIRST_HEARD_S
                is_expected = is_unheard and before.id not in self._taken
            if is_expected and trip.id not in self._taken:
                due_s = duties.start_s(trip)
                yield self._take(
                    trip, max(due_s, state.now_s + _BOARDING_S), due_s, is_certain=True
                )

    def of_waiting(self, journey: Journey, call: Call) -> Start | None:
        """The next start of a train that has ended its trip. None if it is to leave service."""
        platform = self._line.network.pattern_of[journey.plan_id].platforms[journey.index]
        if journey.is_turned_short:
            return self.after_short_turn(platform, call.arrival_s)
        return self.after(journey.plan_id if journey.matched else None, platform, call.arrival_s)

    def after(self, trip_id: str | None, platform: Platform, arrival_s: float) -> Start | None:
        """What a train does after a trip that ends there. None if it leaves service.

        That is its block's next trip, or else the free one nearest to the end of a usual layover,
        or else an extra trip.
        """
        duties, station_id = self._duties, platform[0]
        ready_s = arrival_s + self._usual_s(Quantity.TURN, station_id)
        ready_s = max(ready_s, self._state.now_s + _BOARDING_S)
        rested_s = max(ready_s, arrival_s + self._usual_s(Quantity.LAYOVER, station_id))
        if trip_id in duties.next_trip:
            planned = duties.next_trip[trip_id]
            if planned is None and self._depots_hold:
                return None
            if planned and self._blocks_hold and planned.id not in self._taken:
                return self._take(planned, ready_s, rested_s, is_certain=True)
        if (pattern := self._line.network.way_on_from(platform)) is None:
            return None
        if self._has_timetable:
            if trip := self._next_free(pattern.platforms[0], ready_s, rested_s):
                return self._take(trip, ready_s, rested_s, is_certain=False)
            near = duties.calling(
                pattern.platforms[0], arrival_s - self.headway_s, LONGEST_LAYOVER_S
            )
            if all(index for _, index in near):  # trips do not start there at this hour
                return None
        return self._start(pattern, 0, ready_s, rested_s)

    def after_short_turn(self, platform: Platform, arrival_s: float) -> Start | None:
        turn_back = self._line.turn_backs.get(platform)
        if turn_back is None or not (way := self._line.network.way_from(turn_back.to_platform)):
            return None  # a reload has taken it out
        ready_s = max(arrival_s + turn_back.turn_s, self._state.now_s + _BOARDING_S)
        return self._start(*way, ready_s, ready_s)

    def _next_free(self, platform: Platform, ready_s: float, rested_s: float) -> Trip | None:
        """The first trip from that platform, after those that have gone, that suits the train."""
        duties, reach_s, found = self._duties, self.headway_s, None
        from_s = max(rested_s - reach_s, ready_s - reach_s / 2)
        for trip, index in reversed(duties.calling(platform, from_s, rested_s + reach_s - from_s)):
            if index == 0 and trip.id in self._gone:
                break
            if index == 0 and trip.id not in self._taken and not self._has_own_train(trip):
                found = trip
        return found

    def _has_own_train(self, trip: Trip) -> bool:
        before = self._duties.previous_trip.get(trip.id)
        return self._blocks_hold and before is not None and before.id in self._taken

    def _take(self, trip: Trip, ready_s: float, rested_s: float, *, is_certain: bool) -> Start:
        self._taken.add(trip.id)
        start = self._start(self._line.network.pattern_of[trip.id], 0, ready_s, rested_s)
        start.trip, start.origin_s = trip, self._duties.origins_s[trip.id]
        start.is_certain = is_certain
        return start

    def _start(self, pattern: Pattern, index: int, ready_s: float, rested_s: float) -> Start:
        delay_s = self._usual_s(Quantity.START_DELAY, pattern.platforms[index][0])
        # A train that dispatch does not time, and that has had a layover here, may be sent by that.
        is_by_layover = not self._line.dispatch and rested_s > ready_s
        weight = self._state.learned.layover_slope.share * is_by_layover
        return Start(pattern, index, ready_s, rested_s, delay_s, layover_weight=weight)
