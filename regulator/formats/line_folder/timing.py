"""The timetable that the controller follows, and what its times say about the line."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from operator import attrgetter
from statistics import fmean, median_low

from regulator.files.clock import clock_text
from regulator.formats.gtfs.feed import Feed, FeedTrip, Pair
from regulator.line.stops import Stop
from regulator.line.timetable import Timetable, Trip

# A feed in whole minutes may still hold a few trips that were typed in with seconds.
_WHOLE_MINUTE_SHARE = 0.9


def build_timetable(feed: Feed, stops: Mapping[str, Stop]) -> Timetable:
    trips = {run.id: run for trip in feed.trips for run in _runs(trip, _with_dwells(trip, stops))}
    route_ids = {
        name.casefold(): route.id
        for names in (attrgetter("long_name"), attrgetter("short_name"), attrgetter("id"))
        for route in feed.routes
        if (name := names(route))
    }
    return Timetable(feed.agency.zone, trips, feed.services, route_ids, feed.other_trips)


def _with_dwells(trip: FeedTrip, stops: Mapping[str, Stop]) -> Trip:
    arrivals_s = []
    left_s = -math.inf
    for call in trip.calls[:-1]:
        arrival_s = float(call.arrival_s)
        if call.arrival_s == call.departure_s:
            # However little time the feed allows since the last stop, half is left to run in.
            arrival_s -= min(stops[call.stop_id].fixed_dwell_s, (arrival_s - left_s) / 2)
        arrivals_s.append(arrival_s)
        left_s = call.departure_s
    return Trip(
        id=trip.id,
        direction_id=trip.direction_id or 0,
        service_id=trip.service_id,
        stop_ids=trip.stop_ids,
        arrivals_s=(*arrivals_s, float(trip.calls[-1].arrival_s)),
        departures_s=tuple(float(call.departure_s) for call in trip.calls),
        block_id=trip.block_id,
        route_id=trip.route_id,
        published_direction_id=trip.published_direction_id,
        sequences=_sequences(tuple((call.sequence, call.last_sequence) for call in trip.calls)),
    )


@lru_cache(maxsize=256)  # so that the trips of a pattern share one
def _sequences(spans: tuple[tuple[int, int | None], ...]) -> tuple[range, ...]:
    return tuple(range(first, (last or first) + 1) for first, last in spans)


def _runs(trip: FeedTrip, template: Trip) -> Iterator[Trip]:
    if not trip.frequencies:
        yield template
    for start_s in sorted({s for frequency in trip.frequencies for s in frequency.starts_s}):
        shift_s = start_s - template.departures_s[0]
        yield replace(
            template,
            id=f"{trip.id}@{clock_text(start_s)}",
            arrivals_s=tuple(time_s + shift_s for time_s in template.arrivals_s),
            departures_s=tuple(time_s + shift_s for time_s in template.departures_s),
            block_id="",  # one train cannot make every run
            template_id=trip.id,
        )


def in_whole_minutes(feed: Feed) -> bool:
    whole = [
        (end.departure_s - start.departure_s) % 60 == 0
        for trip in feed.trips
        for start, end in pairwise(call for call in trip.calls if call.timed)
    ]
    return sum(whole) >= _WHOLE_MINUTE_SHARE * len(whole)


def usual_runs_s(feed: Feed, timetable: Timetable, stops: Mapping[str, Stop]) -> dict[Pair, float]:
    """Each section's usual running time, in the order of travel: direction 0, then 1."""
    rounded = in_whole_minutes(feed)
    runs_s: dict[Pair, list[float]] = defaultdict(list)
    for trip in sorted(timetable.trips.values(), key=lambda t: (t.direction_id, -len(t.stop_ids))):
        last = len(trip.stop_ids) - 1
        for index, pair in enumerate(pairwise(trip.stop_ids), 1):
            arrival_s, departure_s = trip.arrivals_s[index], trip.departures_s[index]
            if rounded and index < last and departure_s - arrival_s == 60:
                # An ordinary dwell that happened to span the turn of a minute.
                arrival_s = departure_s - stops[pair[1]].fixed_dwell_s
            runs_s[pair].append(arrival_s - trip.departures_s[index - 1])
    usual = _mean_of_rounded_s if rounded else median_low
    return {pair: usual(times_s) for pair, times_s in runs_s.items()}


def _mean_of_rounded_s(times_s: list[float]) -> float:
    """The mean undoes the rounding. A time more than a minute from the middle is a planned wait."""
    middle_s = median_low(times_s)
    return fmean(time_s for time_s in times_s if abs(time_s - middle_s) <= 60)
