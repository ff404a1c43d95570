"""Matches a train's reports to a timetabled trip, or else to a stopping pattern."""

from dataclasses import replace
from datetime import timedelta

from regulator.control.messages import Position
from regulator.control.rejection import Reason, Rejected
from regulator.control.situation import TrainOnPlan
from regulator.control.state import Call, Journey
from regulator.line.model import Line
from regulator.line.network import Pattern, Platform
from regulator.line.section import Section
from regulator.line.stops import Stop
from regulator.line.timetable import Trip
from regulator.line.trip_names import LONGEST_DEVIATION_S, TripNames


class Journeys:
    def __init__(self, line: Line) -> None:
        self._line = line
        self._network = line.network
        self._has_dispatch = line.dispatch is not None
        self._timetable = line.timetable
        self.names = TripNames(line.timetable)

    def plan(self, journey: Journey) -> Trip:
        if journey.matched:
            return self._timetable.trips[journey.plan_id]
        return self._network.pattern_of[journey.plan_id].trip

    def runner(self, journey: Journey) -> TrainOnPlan:
        plan = self.plan(journey)
        origin_s, slip_s = journey.origin_s + journey.shift_s, journey.slip_s - journey.shift_s
        return TrainOnPlan(plan, journey.matched, origin_s, journey.index, slip_s)

    def rounding_s(self, journey: Journey, index: int) -> float:
        """How long after its published time it is due at that stop, or else at its last."""
        roundings_s = self._line.roundings_s(self._network.pattern_of[journey.plan_id])
        return roundings_s[min(index, len(roundings_s) - 1)] if journey.matched else 0.0

    def platforms(self, journey: Journey) -> tuple[Platform, ...]:
        return self._network.pattern_of[journey.plan_id].platforms

    def platform(self, journey: Journey) -> Platform:
        """The last platform that the journey has reached."""
        return self.platforms(journey)[journey.index]

    def direction_id(self, journey: Journey) -> int:
        """The direction at the journey's last stop. A trip that goes out and back changes it."""
        return self.platform(journey)[1]

    def stop_and_section(self, journey: Journey, call: Call) -> tuple[Stop, Section]:
        """The call's stop, and the section that the plan runs next from that station."""
        line = self._line
        stop_id, next_id = self.plan(journey).stop_ids[journey.index : journey.index + 2]
        return line.stops.get(call.stop_id, line.stops[stop_id]), line.sections[stop_id, next_id]

    def has_onward_section(self, journey: Journey) -> bool:
        """Whether the plan goes on from its last stop reached, even if the train is to turn."""
        return journey.index < len(self.platforms(journey)) - 1

    def is_over(self, journey: Journey) -> bool:
        return journey.is_turned_short or not self.has_onward_section(journey)

    def goes_on_from(self, platform: Platform) -> bool:
        patterns = self._network.patterns_at.get(platform, ())
        return any(platform in pattern.platforms[:-1] for pattern in patterns)

    def is_reused(self, trip_id: str | None) -> bool:
        """Whether the trip id, or the lack of one, is the same on each of a train's laps."""
        return not trip_id or trip_id in self.names.templates

    def index_ahead(self, journey: Journey, station_id: str) -> int | None:
        platforms = self.platforms(journey)
        for index in range(journey.index + 1, len(platforms)):
            if platforms[index][0] == station_id:
                return index
        return None

    def with_own_direction(self, position: Position) -> Position:
        """The report with the line's direction for the feed's, if its stop or route shows it."""
        ways = self._network.directions_of.get(position.stop_id, set())
        if len(ways) == 1:
            return replace(position, direction_id=min(ways))
        if position.route_id:
            way = self.names.direction(position.route_id, position.direction_id)
            return replace(position, direction_id=way)
        return position

    def is_still_on(self, journey: Journey, position: Position) -> bool:
        """Whether the report's trip and direction are the journey's, or left unsaid."""
        if position.trip_id and position.trip_id != journey.trip_id:
            return self._names_next_trip(journey, position)
        if position.trip_id and journey.matched:
            return True
        platforms = self.platforms(journey)
        ways = {platforms[journey.index][1], platforms[-1][1]}
        # A feed may give the direction in which a trip set out, though it has turned back since.
        if position.direction_id not in (None, platforms[0][1]):
            return position.direction_id in ways
        if position.direction_id in ways:
            return True
        return not ways.isdisjoint(self._network.directions_of.get(position.stop_id, (0, 1)))

    def begin(self, position: Position, station_id: str, came_from: str | None) -> Journey:
        return self.timetabled(position, station_id) or self.untimetabled(
            position, (station_id, self._direction(position, station_id, came_from)), came_from
        )

    def turned_back(self, journey: Journey, position: Position, station_id: str) -> Journey | None:
        """A journey the other way, for a train at a stop that it had left, if the report allows."""
        stations = [at for at, _ in self.platforms(journey)]
        is_loop = stations[0] == stations[-1]
        if is_loop or station_id not in stations[: journey.index]:
            return None
        platform = (station_id, 1 - self.direction_id(journey))
        own = self._network.directions_of.get(position.stop_id, (0, 1))
        if platform not in self._network.patterns_at or platform[1] not in own:
            return None
        if position.direction_id not in (None, platform[1]):
            return None
        return self.untimetabled(position, platform, stations[journey.index])

    def _names_next_trip(self, journey: Journey, position: Position) -> bool:
        """Whether the report names the train's next trip, as some feeds do before the terminal."""
        trip = self.names.find(position.trip_id or "", position.timestamp)
        if trip is None or self.is_over(journey):
            return False
        station_of = self._network.station_of
        if station_of[trip.stop_ids[0]] != self.platforms(journey)[-1][0]:
            return False
        named = self.timetabled(position, station_of[position.stop_id])
        if named is None or named.index == 0:
            return False
        return position.timestamp < named.origin_s + trip.departures_s[0]

    def _named_trip(self, position: Position) -> Trip | None:
        trip_id = position.trip_id or ""
        return self.names.find(trip_id, position.timestamp) or self.names.templates.get(trip_id)

    def timetabled(self, position: Position, station_id: str) -> Journey | None:
        """The timetabled trip that the report names, by id and time of day and not the calendar."""
        trip = self.names.find(position.trip_id or "", position.timestamp)
        if trip is None:
            return None
        today = self._network.service_day(position.timestamp)
        origins_s = [self._timetable.day_start_s(today + timedelta(days)) for days in (-1, 0, 1)]
        candidates = [
            (trip.stop_ids[index] != position.stop_id, off_s, origin_s, index)
            for index, platform in enumerate(self._network.pattern_of[trip.id].platforms)
            if platform[0] == station_id
            for origin_s in origins_s
            if (off_s := abs(origin_s + trip.departures_s[index] - position.timestamp))
            <= LONGEST_DEVIATION_S
        ]
        if not candidates:
            return None
        *_, origin_s, index = min(candidates)
        return Journey(position.trip_id, trip.id, True, origin_s, index)

    def untimetabled(
        self, position: Position, platform: Platform, came_from: str | None
    ) -> Journey:
        """A journey at the fixed table, along the likeliest pattern through the platform."""
        # A trip whose times are of no use still shows its branch, and where it ends.
        trip = self._named_trip(position)
        named = self._network.pattern_of[trip.id] if trip else None

        # Only dispatch treats a start along the line differently from a call there.
        is_starting = self._has_dispatch and came_from in (None, platform[0])

        def likelihood(pattern: Pattern) -> tuple[bool, ...]:
            index = pattern.platforms.index(platform)
            goes_on = index < len(pattern.platforms) - 1
            same_way_in = index > 0 and pattern.platforms[index - 1][0] == came_from
            same_stop = pattern.trip.stop_ids[index] == position.stop_id
            starts_here = is_starting and index == 0
            return pattern is named, goes_on, same_way_in, starts_here, same_stop

        # `max` keeps the first of equals, and the most used pattern comes first.
        pattern = max(self._network.patterns_at[platform], key=likelihood)
        index = pattern.platforms.index(platform)
        origin_s = position.timestamp - pattern.trip.arrivals_s[index]
        return Journey(position.trip_id or None, pattern.trip.id, False, origin_s, index)

    def _direction(self, position: Position, station_id: str, came_from: str | None) -> int:
        """The train's direction. The report's own is used if the station has that direction."""
        network = self._network
        served = network.directions_served(station_id)
        # On its way back, a trip may still be given the direction in which it set out.
        possible = {
            way
            for way in served
            for pattern in network.patterns_at[station_id, way]
            if position.direction_id in (way, pattern.platforms[0][1])
        }
        direction_id = network.infer_direction(
            position.stop_id,
            possible or served,
            self._named_trip(position),
            network.directions_between(came_from, station_id),
            [position.direction_id],
            # First seen at a terminal, it can only be leaving.
            [way for way in served if not network.upstream[station_id, way]],
        )
        if direction_id is None:
            cause = f"nothing shows which way it is going at {position.stop_id}"
            raise Rejected(Reason.UNKNOWN_DIRECTION, cause)
        return direction_id
