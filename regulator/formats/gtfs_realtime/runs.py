"""Says which run of a trip an entity is about, and finds the TripUpdate of a vehicle's run."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

_DUPLICATED = 6  # a value of a trip's `schedule_relationship`


class Run(NamedTuple):
    """A trip on one day, from one start. What the feed does not give is blank."""

    trip_id: str
    start_time: str
    start_date: str
    copied_id: str = ""  # the timetabled trip that it duplicates

    def agrees_with(self, other: "Run") -> bool:
        pairs = (self.start_time, other.start_time), (self.start_date, other.start_date)
        return all(one == two or not (one and two) for one, two in pairs)

    def completed_by(self, other: "Run") -> "Run":
        return Run._make(one or two for one, two in zip(self, other, strict=True))


def run_of(part: Any) -> Run:
    """`part` is a VehiclePosition or a TripUpdate, which names a duplicate in its properties."""
    trip = part.trip
    is_copy = trip.schedule_relationship == _DUPLICATED and hasattr(part, "trip_properties")
    own = part.trip_properties if is_copy else trip
    start_time = own.start_time and own.start_time.zfill(8)
    if not is_copy:
        return Run(trip.trip_id, start_time, trip.start_date)
    trip_id = own.trip_id or f"{trip.trip_id}+{start_time}"
    return Run(trip_id, start_time, own.start_date or trip.start_date, trip.trip_id)


class Updates:
    """A snapshot's TripUpdates, by trip."""

    def __init__(self, updates: Iterable[Any]) -> None:
        self._by_name = defaultdict(list)
        for update in updates:
            self._by_name[_name(update)].append(update)

    def of_vehicle(self, vehicle: Any) -> Any:
        """The one update that fits all that both give, or None."""
        run, vehicle_id = run_of(vehicle), vehicle.vehicle.id
        if not run.trip_id and not run.start_time:
            return None
        fitting = [u for u in self._by_name.get(_name(vehicle), ()) if run.agrees_with(run_of(u))]
        own = [each for each in fitting if vehicle_id and each.vehicle.id == vehicle_id]
        same_start = [each for each in fitting if run_of(each).start_time == run.start_time]
        unclaimed = [each for each in fitting if not (vehicle_id and each.vehicle.id)]
        is_one_run = len({run_of(each).start_time for each in unclaimed} - {""}) <= 1
        found = own or (run.start_time and same_start) or (is_one_run and unclaimed) or same_start
        # Of one trip on several days, the first is the one that is running.
        return min(found, key=lambda each: str(run_of(each).start_date), default=None)


def _name(part: Any) -> object:
    run, trip = run_of(part), part.trip
    return run.trip_id or (trip.route_id, trip.direction_id, run.start_time)
