"""Makes a case from an imported line and a part of its timetable."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import accumulate, dropwhile, pairwise, takewhile

import numpy as np

from regulator.errors import InputError, suggest
from regulator.files.clock import clock_text
from regulator.files.header import name_key
from regulator.formats.line_folder.folder import Folder
from regulator.line.model import Line
from regulator.line.timetable import Trip
from regulator.planning.lengths import real_lengths_m
from regulator.planning.night import night
from regulator.planning.single_track.case import (
    Case,
    Closure,
    Fuel,
    Segment,
    Standing,
    TrainService,
    Turn,
)
from regulator.planning.single_track.problem import MOST_OPERATIONS

_USUAL_SPAN_S = 3600


@dataclass(frozen=True)
class Request:
    day: date | None = None
    start_s: int | None = None
    end_s: int | None = None
    loops: Sequence[str] = ()
    blocked: Sequence[str] = ()  # two stations, in the direction of the closed track


@dataclass(frozen=True)
class LineCase:
    case: Case
    folder: Folder
    day: date
    timetable_s: dict[str, list[int]]  # when each train is published to enter each of its segments
    stop_ids: dict[str, dict[str, str]]  # by train, then by the segment of each of its calls
    note: str


@dataclass(frozen=True)
class _Run:
    """The part of a trip on the main route. Stations are the even segments."""

    trip_id: str
    places: Sequence[int]
    enters_s: Sequence[int]
    stop_ids: dict[int, str]


def line_case(folder: Folder, request: Request) -> LineCase:
    line, source = folder.line, str(folder.path)
    day = request.day or line.timetable.usual_day()
    trips = line.timetable.trips_on(day)
    if not trips:
        raise InputError(f"{source}: the timetable runs no trips on {day}")
    start_s = round(night(trips).opening_s) if request.start_s is None else request.start_s
    end_s = start_s + _USUAL_SPAN_S if request.end_s is None else request.end_s
    span = f"from {clock_text(start_s)} to {clock_text(end_s)}"
    if end_s <= start_s:
        raise InputError(f"the plan cannot run {span}; write 01:30 on the next day as 25:30")
    stations_m = _main_route_m(folder, trips)
    segments, closures = _segments(folder, stations_m, request, start_s, end_s)
    trips = [t for t in trips if t.departures_s[0] < end_s and t.arrivals_s[-1] > start_s]
    runs = [run for trip in trips if (run := _run(folder, trip, stations_m))]
    cut = len(trips) - sum(
        len(run.stop_ids) == len(line.timetable.trips[run.trip_id].stop_ids) for run in runs
    )
    runs = [run for run in runs if run.enters_s[1] < end_s and run.enters_s[-1] > start_s]
    if not runs:
        raise InputError(f"{source}: no trip runs {span} on {day}")
    if sum(2 * len(run.places) + 2 for run in runs) > MOST_OPERATIONS:
        raise InputError(f"{source}: too many trains run {span}; plan a shorter time")

    electric = Fuel(idle_litres_per_hour=0)
    case = Case(line.name, segments, (), closures, fuel=electric, files=(folder.path,))
    case, times_s = _with_trains(case, runs, start_s)
    case = replace(case, turns=dict(_turns(line, case, runs)))
    layout = "double track with a blockage" if request.blocked else "single track with loops"
    note = f"{line.name}, as {layout}: {len(runs)} trains {span} on {day}."
    if cut:
        note += f" {cut} trips leave the main route, and are planned only while on it."
    if not all(trip.block_id for trip in trips):
        note += " Each trip that has no block_id is taken to have a train of its own."
    stop_ids = {
        service.name: {segments[place].name: stop for place, stop in run.stop_ids.items()}
        for service, run in zip(case.services, runs, strict=True)
    }
    return LineCase(case, folder, day, times_s, stop_ids, note)


def _main_route_m(folder: Folder, trips: Sequence[Trip]) -> dict[str, float]:
    """Each station of the trip with the most calls, and its distance along direction 0."""
    trip = max(trips, key=lambda trip: (len(trip.stop_ids), -trip.direction_id))
    lengths_m = real_lengths_m(folder)
    along_m = accumulate((lengths_m[pair] for pair in pairwise(trip.stop_ids)), initial=0.0)
    stations_m: dict[str, float] = {}
    for stop_id, at_m in zip(trip.stop_ids, along_m, strict=True):
        if (station_id := folder.line.stops[stop_id].station_id) in stations_m:
            break
        stations_m[station_id] = -at_m if trip.direction_id else at_m
    return dict(sorted(stations_m.items(), key=lambda item: item[1]))


def _segments(
    folder: Folder, stations_m: dict[str, float], request: Request, start_s: int, end_s: int
) -> tuple[tuple[Segment, ...], tuple[Closure, ...]]:
    by_id = {station.id: station.name[:80] for station in folder.line.stations}
    namesakes = Counter(by_id[key] for key in stations_m)
    names = [f"{by_id[k]} ({k[:15]})" if namesakes[by_id[k]] > 1 else by_id[k] for k in stations_m]

    def place(typed: str) -> int:
        for index, (station_id, name) in enumerate(zip(stations_m, names, strict=True)):
            if typed == station_id or name_key(typed) == name_key(name):
                return 2 * index
        raise InputError(f"{folder.path}: there is no station {typed!r}; {suggest(typed, names)}")

    rows = [(names[0], 0.0)]
    for (here, there), (near_m, far_m) in zip(
        pairwise(names), pairwise(stations_m.values()), strict=True
    ):
        rows += [(f"{here} to {there}", far_m - near_m), (there, 0.0)]
    plain = [Segment(name=name, run_s=0, length_m=length_m) for name, length_m in rows]
    if not request.blocked:
        loops = {
            0,
            len(rows) - 1,
            *(map(place, request.loops) if request.loops else range(0, len(rows), 2)),
        }
        return tuple(
            segment.model_copy(update={"tracks": 1 + (index in loops)})
            for index, segment in enumerate(plain)
        ), ()
    first, last = map(place, request.blocked)
    if first == last:
        raise InputError("--block needs two different stations")
    shared = range(min(first, last) + 1, max(first, last))
    segments = tuple(
        segment.model_copy(
            update={
                "tracks": 2,
                "one_way": index not in shared,
                "crossover": index in (shared.start, shared.stop),
            }
        )
        for index, segment in enumerate(plain)
    )
    closed = {"track": 1 + (first > last), "start": clock_text(start_s), "end": clock_text(end_s)}
    closures = (Closure.model_validate({"segment": segments[i].name, **closed}) for i in shared)
    return segments, tuple(closures)


def _run(folder: Folder, trip: Trip, stations_m: dict[str, float]) -> _Run | None:
    """Stations that the trip skips are passed at times in proportion to distance."""
    order = {station_id: index for index, station_id in enumerate(stations_m)}
    calls = (
        (order.get(folder.line.stops[s].station_id, -1), n) for n, s in enumerate(trip.stop_ids)
    )
    on_route = list(takewhile(lambda c: c[0] >= 0, dropwhile(lambda c: c[0] < 0, calls)))
    if len(on_route) < 2:
        return None
    way = 1 if on_route[1][0] > on_route[0][0] else -1
    along_m = [way * at_m for at_m in stations_m.values()]
    places, times_s = [2 * on_route[0][0]], [trip.departures_s[on_route[0][1]]]
    stop_ids = {places[0]: trip.stop_ids[on_route[0][1]]}
    for (here, call), (there, next_call) in pairwise(on_route):
        if (there - here) * way <= 0:
            break
        ends_s = trip.departures_s[call], trip.arrivals_s[next_call]
        for index in range(here, there, way):
            places += [2 * index + way, 2 * (index + way)]
            reached_m = along_m[index], along_m[index + way]
            times_s += list(np.interp(reached_m, (along_m[here], along_m[there]), ends_s))
        stop_ids[2 * there] = trip.stop_ids[next_call]
    rising_s = list(accumulate(map(round, times_s), max))
    return _Run(trip.id, places, rising_s, stop_ids) if len(places) > 1 else None


def _with_trains(
    case: Case, runs: Sequence[_Run], start_s: int
) -> tuple[Case, dict[str, list[int]]]:
    """Also gives the timetabled time at which each train enters each of its segments."""
    services, standing, own_times_s, times_s = {}, {}, {}, {}
    held: set[tuple[int, int]] = set()
    sides = 1 if case.closures else 2  # until a blockage, trains keep to their own track
    # Of two trains that the timetable has in one segment, the later waits in the one behind.
    for run in sorted(runs, key=lambda run: max(_passed_s(run, start_s), default=0)):
        names = [case.segments[place].name for place in run.places]
        row = {"name": run.trip_id[:200], "from": names[0], "to": names[-1], "on_line": False}
        service = TrainService.model_validate(row | {"depart_earliest": clock_text(start_s)})
        free = (
            (step, track)
            for step in reversed(range(len(list(_passed_s(run, start_s)))))
            for track in case.tracks(service, case.segments[run.places[step]])[:sides]
            if (run.places[step], track) not in held
        )
        step, track = next(free, (0, 0))
        if track:
            held.add((run.places[step], track))
            standing[service.name] = Standing(track, start_s)
        enters_s = [max(time_s, start_s) for time_s in run.enters_s[step + 1 :]]
        times_s[service.name] = [enters_s[0], *enters_s]
        own_times_s[service.name] = {
            name: leaves_s - time_s
            for name, (time_s, leaves_s) in zip(names, pairwise(run.enters_s), strict=False)
        }
        changes = {"origin": names[step], "depart_earliest": enters_s[0]}
        services[run.trip_id] = service.model_copy(update=changes)
    in_order = tuple(services[run.trip_id] for run in runs)
    return replace(case, services=in_order, standing=standing, own_times_s=own_times_s), times_s


def _turns(line: Line, case: Case, runs: Sequence[_Run]) -> Iterator[tuple[str, Turn]]:
    """Each service that follows another of its block. `runs` are the services', by departure."""
    blocks = defaultdict(list)
    for service, run in zip(case.services, runs, strict=True):
        if (trip := line.timetable.trips[run.trip_id]).block_id:
            blocks[trip.block_id].append((service.name, run, trip))
    for block in blocks.values():
        for (previous, came, inbound), (name, goes, outbound) in pairwise(block):
            layover_s = outbound.departures_s[0] - inbound.arrivals_s[-1]
            if layover_s >= 0:  # or else the timetable itself needs two trains
                off_route_s = goes.enters_s[0] - came.enters_s[-1] - layover_s
                # At least a second, which keeps the arrival and the start in order.
                least_s = max(round(off_route_s + line.regulation.turn_back_s), 1)
                yield name, Turn(previous, least_s)


def _passed_s(run: _Run, start_s: int) -> Iterator[int]:
    """When the train entered each segment that it had reached before the plan starts."""
    return takewhile(lambda time_s: time_s < start_s, run.enters_s)
