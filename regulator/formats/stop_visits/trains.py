"""Tells apart the trains that a log has under one trip id, and joins the units of each."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from regulator.formats.stop_visits.visit import Visit
from regulator.line.timetable import Timetable, Trip

# Longer than a run between stops, and shorter than the hour by which clocks go back.
JUMP_S = 1800
# The units of one train report a call within this of one another, and two trains seldom do.
COUPLED_S = 45


def trains_of(visits: Sequence[Visit], planned: Trip | None) -> Iterator[list[Visit]]:
    """The visits of each train on each run of one trip id. Coupled vehicles are one train."""
    by_vehicle: dict[str, list[Visit]] = defaultdict(list)
    for visit in visits:
        by_vehicle[visit.vehicle_id].append(visit)
    if not visits[0].trip_id:
        yield from by_vehicle.values()
        return
    if len(by_vehicle) > 1:
        train_of = _coupled(by_vehicle)
        for unit_id in sorted(train_of, reverse=True):
            by_vehicle[train_of[unit_id]] += by_vehicle.pop(unit_id)
    for own in by_vehicle.values():
        yield from _runs(own, planned)


def told_apart(trains: Sequence[list[Visit]], timetable: Timetable) -> Iterator[Visit]:
    """The visits of one trip id's trains, with an id of its own for each train that needs one.

    A timetabled trip is the train nearest to its times, with any that took over from it on the
    way. Those that make the same calls again are extras, as is one that the log calls a copy.
    """
    planned = timetable.trips.get(trains[0][0].trip_id)
    start_s = timetable.day_start_s(trains[0][0].service_date)
    if planned and len(trains) > 1:
        trains = sorted(trains, key=lambda calls: _deviation_s(calls[0], planned, start_s))
    served: set[str] = set()
    for number, calls in enumerate(trains, 1):
        first, stop_ids = calls[0], {call.stop_id for call in calls}
        repeats = len(stop_ids & served) > max(1, len(stop_ids) / 2)
        served |= stop_ids
        own_id = f"{first.trip_id}{'+' if first.is_extra else '#'}{number}"
        if planned and (first.is_extra or repeats):
            is_named = first.is_extra and first.performed_id not in ("", first.trip_id)
            extra_id = first.performed_id if is_named else own_id
            yield from (_as_extra(call, extra_id, planned, start_s) for call in calls)
        elif (number > 1 or first.is_extra) and not planned and not first.vehicle_id:
            yield from (replace(call, vehicle_id=own_id) for call in calls)
        else:
            yield from calls


def _deviation_s(visit: Visit, planned: Trip, start_s: float) -> float:
    index = planned.stop_ids.index(visit.stop_id) if visit.stop_id in planned.stop_ids else 0
    return abs((visit.departure_s or visit.time_s) - start_s - planned.departures_s[index])


def _as_extra(visit: Visit, trip_id: str, original: Trip, start_s: float) -> Visit:
    """Under its own id, and without scheduled times that are only the original's."""
    scheduled_s = visit.scheduled_departure_s or visit.scheduled_arrival_s or 0
    if any(
        stop_id == visit.stop_id and scheduled_s - start_s in times_s
        for stop_id, *times_s in zip(
            original.stop_ids, original.arrivals_s, original.departures_s, strict=True
        )
    ):
        visit = replace(visit, scheduled_arrival_s=None, scheduled_departure_s=None)
    return replace(visit, trip_id=trip_id)


def _runs(visits: list[Visit], planned: Trip | None) -> list[list[Visit]]:
    """One run, unless the trip's calls are made over again, as under a route's or a duty's id."""
    ranks = _ranks(visits, planned)
    if ranks is None or len(set(ranks)) == len(ranks):
        return [visits]
    calls = _calls(zip(ranks, visits, strict=True))
    repeats = len(calls) - len(set(ranks))
    if repeats < max(2, len(set(ranks)) / 2):
        return [visits]
    runs: list[list[Visit]] = []
    reached: dict[int, int] = {}  # the last rank of each run that may go on
    for rank, rows in calls:
        # A vehicle is on one run at a time. Of unnamed trains, the one in front comes first.
        reached = {n: r for n, r in reached.items() if rows[0].time_s - runs[n][-1].time_s < JUMP_S}
        behind = [n for n, last in reached.items() if last < rank]
        number = max(behind, key=reached.__getitem__, default=len(runs))
        if not behind:
            runs.append([])
            reached = {} if rows[0].vehicle_id else reached
        runs[number] += rows
        reached[number] = rank
    return runs


def _ranks(visits: Sequence[Visit], planned: Trip | None) -> list[int] | None:
    """Numbers that rise along the trip, if the log or the timetable has them for every visit."""
    ranks = [visit.sequence for visit in visits]
    if None in ranks and planned and len(set(planned.stop_ids)) == len(planned.stop_ids):
        order = {stop_id: index for index, stop_id in enumerate(planned.stop_ids)}
        ranks = [order.get(visit.stop_id) for visit in visits]
    return None if None in ranks else [rank or 0 for rank in ranks]


def _calls(ranked: Iterable[tuple[int, Visit]]) -> list[tuple[int, list[Visit]]]:
    """The rows of each call with its rank, in order of time."""
    calls = []
    latest: dict[int, list[Visit]] = {}
    for rank, visit in sorted(ranked, key=lambda each: (each[1].time_s, each[0])):
        if rows := latest.get(rank):
            last = rows[-1]
            completes = last.departure_s is None and visit.arrival_s is None
            gap_s = visit.time_s - (last.departure_s or last.time_s)
            if gap_s <= (JUMP_S if completes else COUPLED_S):
                rows.append(visit)
                continue
        latest[rank] = [visit]
        calls.append((rank, latest[rank]))
    return calls


def _coupled(by_vehicle: Mapping[str, list[Visit]]) -> dict[str, str]:
    """For each vehicle that makes its calls together with one of a lesser id, that id."""
    at_stop = defaultdict(list)
    for vehicle_id, visits in by_vehicle.items():
        for visit in visits:
            at_stop[_place(visit)].append((visit.time_s, vehicle_id))
    together: Counter[tuple[str, ...]] = Counter()
    for calls in at_stop.values():
        for (first_s, first_id), (second_s, second_id) in pairwise(sorted(calls)):
            if first_id != second_id and second_s - first_s <= COUPLED_S:
                together[min(first_id, second_id), max(first_id, second_id)] += 1
    train_of: dict[str, str] = {}
    for (lead_id, unit_id), count in sorted(together.items()):
        places = set(map(_place, by_vehicle[lead_id]))
        # A third unit comes between the other two as often as not.
        if 3 * count >= sum(_place(visit) in places for visit in by_vehicle[unit_id]):
            train_of.setdefault(unit_id, lead_id)
    return train_of


def _place(visit: Visit) -> str | int | None:
    return visit.stop_id or visit.sequence
