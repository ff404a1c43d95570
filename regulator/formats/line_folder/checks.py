"""Finds warnings about a line folder. None of them stops the line from running."""

from collections import Counter
from datetime import date
from itertools import pairwise

from regulator.formats.gtfs.notes import Notes
from regulator.formats.gtfs.read import note_strays
from regulator.formats.gtfs.routes import on_rails
from regulator.formats.line_folder import limits
from regulator.formats.line_folder.assumptions import note_assumptions, section_name
from regulator.formats.line_folder.dwells import planned_dwells
from regulator.formats.line_folder.fitting import has_room, padded_sections
from regulator.formats.line_folder.folder import GTFS, PROFILES_CSV, Folder
from regulator.line.network import Pattern
from regulator.line.timetable import Timetable

# A real station has more than one train in fifty; a replacement bus's kerbside stop may not.
_RARE_STATION_SHARE = 0.02
# Over a line of this many sections, equal times on very unequal lengths are no coincidence.
_FEWEST_PLACEHOLDERS = 5
_UNEQUAL_LENGTHS = 2.0
# Three levels: more than a table's steps and the rounding of times explain.
_OFF_THE_TIMETABLE_S = 4.0


def review(folder: Folder, day: date, today: date) -> tuple[list[str], list[str]]:
    """What was assumed, and the warnings, for a user who asks about `day`."""
    notes = Notes()
    kept = folder.written.notes
    for text in (*kept.assumed, *folder.notes.assumed):
        notes.assume(text)
    for text in (*kept.warnings, *folder.notes.warnings):
        notes.warn(text)
    note_assumptions(folder, notes)
    _calendar(folder.line.timetable, day, today, notes)
    of_timetable = (_routes, _trips, _directions, _placeholders)
    for check in (*of_timetable, _fits, _tables, _dwells, _limits, _files):
        check(folder, notes)
    return notes.assumed, notes.warnings


def _calendar(timetable: Timetable, day: date, today: date, notes: Notes) -> None:
    services = timetable.services.values()
    days = [day for s in services for day in (*s.added, *((s.start, s.end) if s.weekdays else ()))]
    if not timetable.trips_on(day):
        notes.warn(f"No trips run on {day}. The calendar covers {min(days)} to {max(days)}.")
    if max(days) < today:
        notes.warn(
            f"The calendar ended on {max(days)}. Trains whose trip ids are in it still follow "
            "their timetabled times, and a usual day stands in for the planned headways."
        )


def _routes(folder: Folder, notes: Notes) -> None:
    routes = folder.completed.feed.routes
    if len(routes) > 1:
        notes.assume("Several routes are taken as one line", *(route.id for route in routes))
    for route in routes:
        if not on_rails(route.type):
            notes.warn("Routes that do not run on rails", f"{route.id} (route_type {route.type})")


def _trips(folder: Folder, notes: Notes) -> None:
    line = folder.line
    first_with: dict[object, str] = {}
    trips_at: Counter[str] = Counter()
    for trip in line.timetable.trips.values():
        first = first_with.setdefault((trip.service_id, trip.stop_ids, trip.departures_s), trip.id)
        if first != trip.id:
            notes.warn("Trips that have the same days, stops and times", f"{first} and {trip.id}")
        trips_at.update({line.stops[stop_id].station_id for stop_id in trip.stop_ids})
        if any(a <= d for d, a in zip(trip.departures_s, trip.arrivals_s[1:], strict=False)):
            notes.warn("Trips that leave no time to run from one stop to the next", trip.id)
    for station in line.stations:
        if trips_at[station.id] < _RARE_STATION_SHARE * max(trips_at.values()):
            notes.warn("Hardly any trips call here, as at a depot or a bus's stop", station.name)
        if not any(line.demand.entries_per_hour[station.id]):
            notes.warn("Stations with no passengers in [demand.entries]", station.name)


def _directions(folder: Folder, notes: Notes) -> None:
    patterns = dict.fromkeys(folder.line.network.pattern_of.values())
    runs: Counter[tuple[tuple[str, str], int]] = Counter()
    for pattern in patterns:
        for section in _sections_run(pattern):
            runs[section] += pattern.trip_count
    doubtful = {
        pattern
        for pattern in patterns
        if any(runs[pair, 1 - way] >= runs[pair, way] for pair, way in _sections_run(pattern))
    }
    for trip in folder.line.timetable.trips.values():
        if folder.line.network.pattern_of[trip.id] in doubtful:
            text = "Trips whose stops are out of order, or whose direction_id is wrong"
            notes.warn(text, trip.template_id or trip.id)
    is_circle = all(each.platforms[0] == each.platforms[-1] for each in patterns)
    if len({way for each in patterns for _, way in each.platforms}) == 1 and not is_circle:
        notes.warn("Every trip has the same direction_id. Is the other way a route of its own?")


def _sections_run(pattern: Pattern) -> list[tuple[tuple[str, str], int]]:
    """Each pair of stops, with the direction in which the trip leaves the first."""
    ways = (way for _, way in pattern.platforms)
    return list(zip(pairwise(pattern.trip.stop_ids), ways, strict=False))


def _placeholders(folder: Folder, notes: Notes) -> None:
    completed = folder.completed
    lengths_m = [section.length_m for section in completed.file.sections]
    gaps_s = {
        end.departure_s - start.departure_s
        for trip in completed.feed.trips
        for start, end in pairwise(trip.calls)
    }
    unequal = max(lengths_m) > _UNEQUAL_LENGTHS * min(lengths_m)
    if len(gaps_s) == 1 and unequal and len(lengths_m) >= _FEWEST_PLACEHOLDERS:
        notes.warn(
            f"Every section takes {gaps_s.pop()} s whatever its length, "
            "so the feed's times look like placeholders."
        )


def _fits(folder: Folder, notes: Notes) -> None:
    completed = folder.completed
    padded = padded_sections(completed.file.sections, completed.feed)
    for table in completed.file.sections:
        if table.pair in folder.supplied:
            continue
        name, run_s = section_name(folder.line, table.pair), completed.usual_runs_s[table.pair]
        if table.fitted_limit_kmh:
            notes.warn(
                "The timetable is slower than the assumed train, so a speed limit was fitted to "
                "the second half of these sections",
                f"{name} ({table.fitted_limit_kmh:.0f} km/h)",
            )
            if table.pair in padded:
                notes.warn(
                    "A very low limit into a terminus stands for the timetable's padding or "
                    "layover there, and not for the track",
                    f"{name} ({run_s:.0f} s for {table.length_m:.0f} m)",
                )
        if table.fitted_length_m:
            notes.warn(
                "The timetable is too fast for the assumed train, so these sections count as "
                "shorter than they are",
                f"{name} ({table.fitted_length_m:.0f} of {table.length_m:.0f} m)",
            )


def _tables(folder: Folder, notes: Notes) -> None:
    for table in folder.completed.file.sections:
        section = folder.uncalibrated.sections[table.pair]
        run_s = folder.completed.usual_runs_s[table.pair]
        name = section_name(folder.line, table.pair)
        fastest_s, slowest_s = section.profiles[0].run_s, section.profiles[-1].run_s
        times = f"{name} ({run_s:.0f} s, against {fastest_s:.0f} to {slowest_s:.0f} s)"
        if run_s < fastest_s:
            notes.warn("No level is fast enough to keep the timetable", times)
        elif run_s > slowest_s:
            notes.warn("No level is slow enough, so trains will arrive early", times)
        elif not has_room(section.profiles, run_s):
            notes.warn("The timetable leaves little room to regulate one way", times)
        fixed_s = section.at_level(section.fixed_level).run_s
        if abs(fixed_s - section.for_time(run_s).run_s) > _OFF_THE_TIMETABLE_S:
            text = "The fixed level does not keep the timetable"
            notes.warn(text, f"{name} ({fixed_s:.0f} s, against {run_s:.0f} s)")


def _dwells(folder: Folder, notes: Notes) -> None:
    for stop_id, dwell in planned_dwells(folder.completed.feed).items():
        stop = folder.uncalibrated.stops[stop_id]
        if not stop.dwell_min_s <= dwell.usual_s <= stop.dwell_max_s:
            text = "The timetable's usual dwell is outside the stop's limits"
            notes.warn(text, f"{stop.name} ({dwell.usual_s:g} s)")
    fixed_s = folder.written.fixed_table.dwell_s
    for stop in folder.uncalibrated.stops.values():
        if fixed_s and not stop.dwell_min_s <= fixed_s <= stop.dwell_max_s:
            notes.warn(f"The fixed dwell of {fixed_s:g} s is held to the stop's limits", stop.name)


def _limits(folder: Folder, notes: Notes) -> None:
    regulation, timetable = folder.line.regulation, folder.line.timetable
    for gaps, limit_s, text in (
        (
            limits.headways(timetable),
            regulation.min_headway_s,
            "The timetable has trains {:g} s apart, closer than min_headway_s ({:g} s)",
        ),
        (
            limits.turns(timetable),
            regulation.turn_back_s,
            "The timetable turns a train in {:g} s, quicker than turn_back_s ({:g} s)",
        ),
    ):
        if under := sorted(gap for gap in gaps if gap.time_s < limit_s):
            pairs = (f"{gap.trip_id} and {gap.next_trip_id} ({gap.time_s:g} s)" for gap in under)
            notes.warn(text.format(under[0].time_s, limit_s), *pairs)
    if regulation.min_headway_s < limits.LEAST_HEADWAY_S:
        notes.warn(f"min_headway_s = {regulation.min_headway_s:g} is less than signalling allows.")


def _files(folder: Folder, notes: Notes) -> None:
    note_strays(folder.path / GTFS, notes)
    if not folder.supplied:
        for path in sorted(folder.path.iterdir()):
            if path.name.lower().startswith("profile"):
                notes.warn(f"A supplier's table is read only if named {PROFILES_CSV}", path.name)
