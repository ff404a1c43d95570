"""One row of a table of stop visits, as plain data."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True, slots=True)
class Visit:
    """One train's logged call at one stop.

    Times are epoch seconds. There is an arrival or a departure, and a trip or a vehicle.
    """

    service_date: date
    trip_id: str  # "" if not given
    vehicle_id: str  # "" if not given
    stop_id: str
    sequence: int | None = None
    direction_id: int | None = None
    arrival_s: float | None = None
    departure_s: float | None = None
    scheduled_arrival_s: float | None = None
    scheduled_departure_s: float | None = None
    load: float | None = None  # passengers on board at departure
    route_id: str = ""
    start_s: float | None = None  # the trip's planned start, from the start of the service day
    scheduled_sequence: int | None = None  # the timetable's stop_sequence
    # The departure from the stop before. Until `tidy_day` has used it, it may be the only time.
    left_before_s: float | None = None
    performed_id: str = ""  # the log's own id for the trip, where `trip_id` is the scheduled one
    is_extra: bool = False  # the log says that its trip ran as well as the scheduled one

    @property
    def time_s(self) -> float:
        """The arrival, or else the departure."""
        time_s = self.arrival_s or self.departure_s or self.left_before_s
        assert time_s is not None
        return time_s
