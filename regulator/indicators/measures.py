"""The measures by which simulated days are compared, over a day of calls."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from regulator.indicators.calls import DayOfCalls
from regulator.indicators.tally import Tally, is_punctual
from regulator.line.network import Platform


class Measures(NamedTuple):
    """Waits and headways are of departures. Delays are of arrivals, after a trip's first stop."""

    excess_wait_s: float  # the mean wait less the timetable's
    mean_wait_s: float
    lateness_s: float  # an early arrival counts as zero
    earliness_s: float  # a late one does
    deviation_s: float  # early or late alike
    punctuality_percent: float  # on arrival; replay's `punctual_percent` is on departure
    headway_variation: float
    trip_time_s: float
    left_behind_passengers: float  # one who misses two trains counts twice
    recovery_s: float  # from the last disturbance's start to the last unpunctual arrival
    energy_kwh: float  # for traction
    net_energy_kwh: float  # less what braking gives back
    # Means over passengers, whose wait ends at the departure.
    journey_s: float
    passenger_wait_s: float
    ride_s: float
    fallback_commands: float = 0.0  # for which the strategy failed, and another decided


def measure(
    day: DayOfCalls,
    punctual_s: float,
    disturbed_s: float | None = None,
    cancelled: Iterable[tuple[Platform, float]] = (),
) -> Measures:
    """Measure one or more trips.

    `disturbed_s` is when the day's last disturbance began, and `cancelled` are the planned
    departures of trips that did not run.
    """
    actual_s, planned_s = defaultdict(list), defaultdict(list)
    delays_s = []
    last_unpunctual_s = 0.0
    for trip in day.trips:
        for left, call in pairwise(trip.calls):
            platform = left.station_id, trip.direction_at(left)
            actual_s[platform].append(left.departure_s or left.time_s)
            if left.planned_departure_s is not None:
                planned_s[platform].append(left.planned_departure_s)
            if (delay_s := call.arrival_delay_s) is not None:
                delays_s.append(delay_s)
                if not is_punctual(delay_s, punctual_s):
                    last_unpunctual_s = max(last_unpunctual_s, call.time_s)
    for place, time_s in cancelled:
        planned_s[place].append(time_s)
    wait_s, ride_s = mean_wait_and_ride_s(day)
    tally = Tally()
    for platform in actual_s:
        tally.headways.add_times(actual_s[platform])
        tally.planned.add_times(planned_s[platform])
    return Measures(
        excess_wait_s=tally.excess_wait_s or 0.0,
        mean_wait_s=tally.headways.mean_wait_s or 0.0,
        lateness_s=mean_lateness_s(delays_s),
        earliness_s=mean_earliness_s(delays_s),
        deviation_s=fmean(map(abs, delays_s)),
        punctuality_percent=100 * fmean(is_punctual(each, punctual_s) for each in delays_s),
        headway_variation=tally.headways.variation or 0.0,
        trip_time_s=mean_trip_time_s(day),
        left_behind_passengers=sum(call.left_behind for _, call in day.calls()),
        recovery_s=max(last_unpunctual_s - (disturbed_s or last_unpunctual_s), 0.0),
        energy_kwh=energy_kwh(day),
        net_energy_kwh=net_energy_kwh(day),
        journey_s=wait_s + ride_s,
        passenger_wait_s=wait_s,
        ride_s=ride_s,
    )


def mean_lateness_s(delays_s: Sequence[float]) -> float:
    """The mean of one or more delays, with an early train counted as zero."""
    return fmean(max(delay_s, 0.0) for delay_s in delays_s)


def mean_earliness_s(delays_s: Sequence[float]) -> float:
    return mean_lateness_s([-delay_s for delay_s in delays_s])


def mean_trip_time_s(day: DayOfCalls) -> float:
    return fmean(trip.trip_time_s for trip in day.trips)


def energy_kwh(day: DayOfCalls) -> float:
    """Traction energy of the runs between the recorded calls."""
    return sum(call.energy_kwh for trip in day.trips for call in trip.calls[:-1])


def net_energy_kwh(day: DayOfCalls) -> float:
    return energy_kwh(day) - sum(call.regenerated_kwh for _, call in day.calls())


def mean_wait_and_ride_s(day: DayOfCalls) -> tuple[float, float]:
    """The mean wait and the mean ride. Both are zero if the calls count no passengers."""
    count = wait_s = ride_s = 0.0
    for trip in day.trips:
        for left, reached in pairwise(trip.calls):
            count += left.boarded - reached.put_off
            wait_s += left.waited_passenger_s
            ride_s += left.load * (reached.time_s - (left.departure_s or left.time_s))
            ride_s += (left.load - reached.alighted) * (reached.dwell_s or 0.0)
    return (wait_s / count, ride_s / count) if count > 0 else (0.0, 0.0)
