"""A day of calls as plain data, whether it was logged or simulated. Times are epoch seconds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date


@dataclass(slots=True)
class CallRecord:
    """One train at one stop, with the run that followed. It has an arrival, a departure or both."""

    stop_id: str
    station_id: str
    arrival_s: float | None
    departure_s: float | None = None
    planned_arrival_s: float | None = None
    planned_departure_s: float | None = None
    # The rest are known only to a simulator. Passengers are a fluid, so counts are fractional.
    alighted: float = 0.0
    boarded: float = 0.0
    left_behind: float = 0.0
    put_off: float = 0.0  # of a train that is turned short, who must wait for the next
    waited_passenger_s: float = 0.0  # on this platform, from the last departure to this one
    load: float = 0.0  # on board as it left
    energy_kwh: float = 0.0  # for traction, to the next stop
    regenerated_kwh: float = 0.0  # by braking on that run, as far as the supply takes it
    commanded: bool = False  # False if the ATO had to use its stored table
    is_returning: bool = False  # its trip has turned back, and runs against its `direction_id`

    @property
    def time_s(self) -> float:
        """The arrival, or else the departure."""
        time_s = self.departure_s if self.arrival_s is None else self.arrival_s
        assert time_s is not None
        return time_s

    @property
    def dwell_s(self) -> float | None:
        if self.arrival_s is None or self.departure_s is None:
            return None
        return self.departure_s - self.arrival_s

    @property
    def planned_s(self) -> float | None:
        return self.planned_arrival_s or self.planned_departure_s

    @property
    def arrival_delay_s(self) -> float | None:
        """How far behind its planned time it arrived. Negative if early."""
        if self.arrival_s is None or self.planned_s is None:
            return None
        return self.arrival_s - self.planned_s

    @property
    def delay_s(self) -> float | None:
        """On departure where that is known, and else on arrival. Negative if early."""
        if self.departure_s is not None and self.planned_departure_s is not None:
            return self.departure_s - self.planned_departure_s
        return self.arrival_delay_s


@dataclass(frozen=True, slots=True)
class TripRecord:
    """One train's run. Stops that were not reported are left out."""

    train_id: str  # "" if not known
    trip_id: str  # "" if not known
    direction_id: int | None  # at its first call; None if nothing shows it
    calls: Sequence[CallRecord]  # one or more, in order

    def direction_at(self, call: CallRecord) -> int | None:
        return None if self.direction_id is None else self.direction_id ^ call.is_returning

    @property
    def trip_time_s(self) -> float:
        """From its first departure to its last arrival."""
        return self.calls[-1].time_s - (self.calls[0].departure_s or self.calls[0].time_s)

    @property
    def is_lap(self) -> bool:
        """Whether it goes round a circle, back to its first station."""
        *way_round, last = (call.station_id for call in self.calls)
        return 2 < len(way_round) == len(set(way_round)) and last == way_round[0]


@dataclass(frozen=True)
class DayOfCalls:
    date: date  # the service day
    trips: Sequence[TripRecord]
    # The next service day's first call, if the log has one. It may come before this day's last.
    next_day_s: float = math.inf

    @property
    def first_s(self) -> float:
        return min(call.time_s for _, call in self.calls())

    @property
    def call_count(self) -> int:
        return sum(len(trip.calls) for trip in self.trips)

    def calls(self) -> Iterator[tuple[TripRecord, CallRecord]]:
        return ((trip, call) for trip in self.trips for call in trip.calls)

    def passings(self) -> Iterator[tuple[TripRecord, CallRecord]]:
        """The calls that make headways. A lap's last is the same train as the next lap's first."""
        return (
            (trip, call)
            for trip in self.trips
            for call in (trip.calls[:-1] if trip.is_lap else trip.calls)
        )
