"""A forecast as data: every train's coming calls, and the legs that dispatch can move."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from regulator.control.forecast.blockages import Blockage
from regulator.control.forecast.next_trips import Start
from regulator.control.state import TrainState
from regulator.control.tracking.service import Service
from regulator.line.network import Pattern, Platform
from regulator.line.timetable import Trip


@dataclass(slots=True, eq=False)
class ForecastTrip:
    """One train's coming calls on one trip. Its lists start at the pattern's stop `first`."""

    train_id: str  # empty for a train that has yet to come out of the depot
    pattern: Pattern
    first: int
    last: int
    start: Start | None  # None once it is under way
    arrivals_s: list[float]
    departures_s: list[float] = field(default_factory=list)
    legs: list[int] = field(default_factory=list)  # the number of each departure's leg
    # When the strategy tries to reach each stop of the pattern, if it has times to keep.
    targets_s: Sequence[float] | None = None
    plan: Trip | None = None  # the timetabled trip, if it is one
    origin_s: float = 0.0  # the epoch time from which that counts
    train: TrainState | None = None  # only on the trip that the train is now on
    is_turned_short: bool = False
    pace_s: float = 0.0  # how much longer than others its train takes for each section


@dataclass(slots=True, eq=False)
class Leg:
    """A run of one trip's departures, which dispatch moves together.

    A leg begins at a trip's first coming call, and again wherever the train has to queue.
    """

    trip: ForecastTrip
    index: int  # of the stop that it leaves first
    departure_s: float  # from there, before any re-timing
    before: int  # the number of the same train's previous leg, or 0
    slack_s: float  # how much later that one could run without delaying this one
    is_blocked: bool
    # The departures just before and after it at that stop, each as its time and its leg's number.
    ahead: tuple[float, int] | None
    behind: tuple[float, int] | None = None


@dataclass(slots=True)
class Forecast:
    now_s: float
    end_s: float
    service: Service
    headway_s: float  # the timetable's, where the line is busiest
    blockages: Mapping[Platform, Blockage]
    trusts_timetable: bool  # whether the day has so far been run to its trips and blocks
    trips: list[ForecastTrip] = field(default_factory=list)
    legs: list[Leg] = field(default_factory=list)  # leg number n is `legs[n - 1]`; 0 is the past
    # Five numbers for each gap: the platform's number, then the time and leg number of the earlier
    # departure and of the later. The list is flat because NumPy reads that much faster.
    gaps: list[float] = field(default_factory=list)
    left_s: Sequence[float] = ()  # the last real departure by platform number, or 0 if unknown
    left_ids: Sequence[str] = ()  # the trains that made those

    def train_id_on(self, number: int, beside: Leg) -> str:
        """The train on a leg. For leg 0, the last that really left the first stop of `beside`."""
        if number:
            return self.legs[number - 1].trip.train_id
        return self.left_ids[beside.trip.pattern.platform_numbers[beside.index]]

    def shift(self, shifts_s: Sequence[float]) -> None:
        """Move each leg's departures, and the arrivals that follow them, by the leg's entry."""
        for trip in self.trips:
            for place, leg in enumerate(trip.legs):
                trip.departures_s[place] += shifts_s[leg]
                trip.arrivals_s[place + 1] += shifts_s[leg]
