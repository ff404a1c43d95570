"""The corrections to a logged stop visit that need the other visits of its trip."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, tzinfo
from itertools import pairwise

from regulator.formats.stop_visits.trains import COUPLED_S, JUMP_S, told_apart, trains_of
from regulator.formats.stop_visits.visit import Visit
from regulator.line.timetable import DAY_S, Timetable

# A train that draws up or reopens its doors stands again within this. One that went round does not.
_STANDS_AGAIN_S = 180


def tidy_day(visits: Iterable[Visit], timetable: Timetable, skipped: Counter[str]) -> list[Visit]:
    """The usable visits of one service day, in order of time."""
    by_trip = defaultdict(list)
    for visit in visits:
        by_trip[visit.trip_id, visit.is_extra and (visit.performed_id or visit.trip_id)].append(
            visit
        )
    planned = {trip.template_id: trip for trip in timetable.trips.values() if trip.template_id}
    planned |= timetable.trips
    ends = {trip.stop_ids[index] for trip in timetable.trips.values() for index in (0, -1)}
    usable: list[Visit] = []
    for (trip_id, _), group in by_trip.items():
        trains = [
            calls
            for rows in trains_of(group, planned.get(trip_id))
            if (calls := list(_usable(_calls(rows, timetable, ends, skipped), rows[0], skipped)))
        ]
        usable += told_apart(trains, timetable) if trains else ()
    return sorted(usable, key=lambda v: (v.time_s, v.trip_id, v.vehicle_id, v.sequence or 0))


def _calls(
    rows: list[Visit], timetable: Timetable, ends: set[str], skipped: Counter[str]
) -> list[Visit]:
    """One train's rows as calls. At `ends` trains turn, so two rows there may be of two trips."""
    calls = list(_without_repeats(rows, skipped))
    if calls[0].trip_id and all(call.sequence is not None for call in calls):
        calls.sort(key=lambda call: (call.sequence, call.time_s))
        calls = _with_times_unwound(_with_departures(calls), timetable.zone)
        return _with_stands_joined(_with_stops(calls, timetable), lambda *_: True)
    calls.sort(key=lambda call: call.time_s)
    if calls[0].trip_id in timetable.trips:
        return _with_stands_joined(calls, lambda *_: True)

    def stands_again(first: Visit, second: Visit) -> bool:
        gap_s = second.time_s - (first.departure_s or first.time_s)
        return bool(first.vehicle_id) and first.stop_id not in ends and gap_s <= _STANDS_AGAIN_S

    return _with_stands_joined(calls, stands_again)


def _usable(calls: list[Visit], lead: Visit, skipped: Counter[str]) -> Iterator[Visit]:
    """Those that have a stop and times in order, under the vehicle id of `lead`."""
    for call in calls:
        if call.arrival_s is None and call.departure_s is None:
            skipped["no_times"] += 1
        elif not call.stop_id:
            skipped["no_stop"] += 1
        elif call.departure_s is not None and call.departure_s < call.time_s:
            skipped["departure_before_arrival"] += 1
        elif call.vehicle_id == lead.vehicle_id:
            yield call
        else:
            yield replace(call, vehicle_id=lead.vehicle_id)


def _without_repeats(trip: list[Visit], skipped: Counter[str]) -> Iterator[Visit]:
    """Of rows for one call the earliest stands, with its vehicle's last departure, or any other."""
    latest: dict[tuple[str, int | None], Visit] = {}
    for visit in sorted(trip, key=lambda visit: (visit.time_s, visit.departure_s or 0)):
        key = visit.stop_id, visit.sequence
        kept = latest.get(key)
        if kept is None or not _is_same_call(kept, visit):
            if kept:
                yield kept
            latest[key] = visit
            continue
        left_later = (visit.departure_s or 0) > (kept.departure_s or 0)
        if kept.departure_s is None or (left_later and visit.vehicle_id == kept.vehicle_id):
            planned_s = kept.scheduled_departure_s or visit.scheduled_departure_s
            load = kept.load if visit.load is None else visit.load
            latest[key] = replace(
                kept, departure_s=visit.departure_s, scheduled_departure_s=planned_s, load=load
            )
        if kept.departure_s is not None or visit.arrival_s is not None:
            skipped["duplicate" if visit.vehicle_id == kept.vehicle_id else "coupled_unit"] += 1
    yield from latest.values()


def _is_same_call(first: Visit, second: Visit) -> bool:
    # A vehicle, or a train number used as a trip, comes back to the same stop all day.
    is_numbered = bool(first.trip_id) and first.sequence is not None
    completes = first.departure_s is None and second.arrival_s is None
    gap_s = second.time_s - first.time_s
    if is_numbered or completes:
        return gap_s < JUMP_S
    if first.vehicle_id == second.vehicle_id:
        return gap_s == 0
    return second.time_s - (first.departure_s or first.time_s) <= COUPLED_S


def _with_departures(calls: list[Visit]) -> list[Visit]:
    return [
        replace(call, departure_s=after.left_before_s)
        if call.departure_s is None and after.left_before_s is not None
        else call
        for call, after in pairwise(calls)
    ] + calls[-1:]


def _with_stops(calls: list[Visit], timetable: Timetable) -> list[Visit]:
    """TIDES may omit the stop. The timetable has it, by its sequence or else by counting rows."""
    planned = timetable.trips.get(calls[0].trip_id)
    if planned is None or all(call.stop_id for call in calls):
        return calls
    numbers = [call.scheduled_sequence for call in calls]
    indexes = [None if number is None else planned.index_of(number) for number in numbers]
    if not numbers.count(None) == indexes.count(None) < len(calls):  # it has none, or others
        in_step = len(planned.stop_ids) == len(calls) and numbers.count(None) in (0, len(calls))
        indexes = [index if in_step else None for index in range(len(calls))]
    return [
        call if call.stop_id or index is None else replace(call, stop_id=planned.stop_ids[index])
        for call, index in zip(calls, indexes, strict=True)
    ]


def _with_stands_joined(calls: list[Visit], is_one: Callable[[Visit, Visit], bool]) -> list[Visit]:
    """Two rows in turn at one stop are one call: a layover, or a train that stopped twice."""
    joined = calls[:1]
    for call in calls[1:]:
        first = joined[-1]
        is_soon = 0 <= call.time_s - first.time_s < JUMP_S
        if call.stop_id == first.stop_id != "" and is_soon and is_one(first, call):
            joined[-1] = replace(
                first,
                departure_s=call.departure_s,
                scheduled_departure_s=call.scheduled_departure_s or first.scheduled_departure_s,
                load=first.load if call.load is None else call.load,
            )
        else:
            joined.append(call)
    return joined


def _with_times_unwound(calls: list[Visit], zone: tzinfo) -> list[Visit]:
    for first, second in (
        ("arrival_s", "departure_s"),
        ("scheduled_arrival_s", "scheduled_departure_s"),
    ):
        places = [
            (index, name)
            for index, call in enumerate(calls)
            for name in (first, second)
            if getattr(call, name) is not None
        ]
        times_s = [getattr(calls[index], name) for index, name in places]
        for (index, name), old_s, new_s in zip(
            places, times_s, _unwound(times_s, zone), strict=True
        ):
            if new_s != old_s:
                calls[index] = replace(calls[index], **{name: new_s})  # type: ignore[arg-type]
    return calls


def _unwound(times_s: list[float], zone: tzinfo) -> list[float]:
    """A trip's times, without the jumps that come of reading a clock that has no offset or date."""
    times_s = list(times_s)
    for index in range(1, len(times_s)):
        time_s, before_s = times_s[index], times_s[index - 1]
        if time_s < before_s - JUMP_S:
            readings_s = (_second_reading_s(time_s, zone), time_s + DAY_S)
            times_s[index] = next((s for s in readings_s if abs(s - before_s) < JUMP_S), time_s)
    for index in reversed(range(len(times_s) - 1)):
        time_s, after_s = times_s[index], times_s[index + 1]
        if after_s > time_s + JUMP_S and (later_s := _second_reading_s(time_s, zone)) <= after_s:
            times_s[index] = later_s
    return times_s


def _second_reading_s(time_s: float, zone: tzinfo) -> float:
    """When clocks showed the same again, on the night that they went back; otherwise `time_s`."""
    return datetime.fromtimestamp(time_s, zone).replace(fold=1).timestamp()
