"""Reads a capacity file or a table of sections, or derives the same terms from a line."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import islice, pairwise
from pathlib import Path

from regulator.errors import InputError
from regulator.files.documents import FORMAT, read_toml, validate
from regulator.files.shipped import locate, shipped
from regulator.files.table import DETECT, Row, TableOptions, read_table, without_totals
from regulator.formats.line_folder.fitting import padded_sections, track_of
from regulator.formats.line_folder.folder import GTFS, Folder, open_folder
from regulator.formats.line_folder.other_departures import OTHER_DEPARTURES, read_other_departures_s
from regulator.line.model import Line
from regulator.line.section import level_table
from regulator.line.timetable import Trip
from regulator.line.trip_names import TripNames
from regulator.planning.capacity.headway import (
    SectionHeadway,
    Signalling,
    section_headways,
    usual_signalling,
)
from regulator.planning.capacity.terms import DAY_MIN, MOST_SECTIONS, Section, Terms
from regulator.planning.night import night

_OPTIONAL_COLUMNS = ("back_min", "headway_min", "speed_kmh", "block_m", "trains_per_day")
_HOUR_S = 3600
# What a line folder does not say. docs/capacity.md lists these, and --set replaces any of them.
_ASSUMED_FOR_A_LINE = {
    "tracks": 2,
    "buffer_min": 0.5,
    "efficiency": 0.8,
    "centralised_control": True,
    "mean_queue": 1,
    "aspects": 3,
    "sighting_m": 0,
}


@dataclass(frozen=True)
class Inputs:
    terms: Terms
    line: Line | None = None
    headways: tuple[SectionHeadway, ...] = ()  # on a line, one for each section
    peak_trains_per_hour: tuple[int, ...] = ()  # likewise
    files: tuple[Path, ...] = ()  # those that were read, and must not be written over
    warnings: tuple[str, ...] = ()


def load(name_or_path: str, changes: Mapping[str, str], options: TableOptions = DETECT) -> Inputs:
    """`changes` are terms from the command line, which outrank the input's."""
    if name_or_path in shipped("lines"):
        return _from_line(open_folder(name_or_path), changes)
    path = locate(name_or_path, "capacity", "capacity input or line")
    if path.is_dir() or path.name == "line.toml":
        folder = path if path.is_dir() else path.parent
        return replace(_from_line(open_folder(path), changes), files=(folder,))
    if path.suffix.lower() == ".toml":
        terms = read_toml(path, Terms)
    else:
        terms = Terms(format=FORMAT, sections_table=path.name)
    terms = _changed({**dict(terms), "name": terms.name or path.stem}, changes)
    if bool(terms.sections) == bool(terms.sections_table):
        raise InputError(f"{path}: give either 'sections' or 'sections_table'")
    files = [path]
    if terms.sections_table:
        files.append(path.parent / terms.sections_table)
        terms = terms.model_copy(update={"sections": _read_sections(files[-1], options)})
    return Inputs(terms, files=tuple(files))


def _changed(terms: Mapping[str, object], changes: Mapping[str, str]) -> Terms:
    return validate({"format": FORMAT, **terms, **changes}, Terms, "--set")


def _read_sections(path: Path, options: TableOptions) -> tuple[Section, ...]:
    aliases = {"name": ("name", "section")}
    rows = read_table(
        path, ["name", "out_min"], _OPTIONAL_COLUMNS, options=options, aliases=aliases
    )
    sections = tuple(map(_section, islice(without_totals(rows, "name"), MOST_SECTIONS + 1)))
    if not 0 < len(sections) <= MOST_SECTIONS:
        raise InputError(f"{path}: there should be from 1 to {MOST_SECTIONS} sections")
    return sections


def _section(row: Row) -> Section:
    given = ["out_min", *(column for column in _OPTIONAL_COLUMNS if row.text(column))]
    values = {column: row.number(column) for column in given}
    return validate({"name": row.text("name"), **values}, Section, row.where)


def _from_line(folder: Folder, changes: Mapping[str, str]) -> Inputs:
    padded = padded_sections(folder.completed.file.sections, folder.completed.feed)
    line = _without_fitted_limits(folder, padded)
    trips = line.timetable.trips_on(line.timetable.usual_day())
    trips = trips or list(line.timetable.trips.values())
    derived = {
        "name": line.name,
        "maintenance_min": min(round(night(trips).length_s / 60), DAY_MIN - 1),
        "block_sections": max(len(trip.stop_ids) for trip in trips) - 1,
        **asdict(usual_signalling(line)),
    }
    terms = _changed(_ASSUMED_FOR_A_LINE | derived, changes)
    signalling = Signalling(**{f.name: getattr(terms, f.name) for f in fields(Signalling)})
    headways = section_headways(line, signalling)
    departures_s = _departures_s(trips)
    warnings = list(_fitting_warnings(folder, headways, signalling))
    others_s = {}
    if (path := folder.path / GTFS / OTHER_DEPARTURES).is_file():
        others_s = read_other_departures_s(path)
    elif route_ids := TripNames(line.timetable).other_route_ids:
        warnings.append(
            f"Other routes call at this line's stops ({', '.join(sorted(route_ids)[:10])}), and "
            "their trains are not counted. Import the line again from the whole feed."
        )
    used_s = [departures_s[each.stop_ids] + others_s.get(each.stop_ids, []) for each in headways]
    sections = tuple(
        _line_section(headway, len(times_s), terms)
        for headway, times_s in zip(headways, used_s, strict=True)
    )
    terms = terms.model_copy(update={"sections": sections})
    peaks = tuple(map(_most_in_an_hour, used_s))
    return Inputs(terms, line, tuple(headways), peaks, warnings=tuple(warnings))


def _without_fitted_limits(folder: Folder, pairs: Collection[tuple[str, str]]) -> Line:
    line, sections = folder.line, dict(folder.line.sections)
    for table in folder.completed.file.sections:
        if table.pair in pairs:
            track = track_of(table.model_copy(update={"fitted_limit_kmh": None}))
            profiles = folder.supplied.get(table.pair) or level_table(track, line.train)
            sections[table.pair] = replace(sections[table.pair], track=track, profiles=profiles)
    return replace(line, sections=sections) if pairs else line


def _fitting_warnings(
    folder: Folder, headways: Sequence[SectionHeadway], signalling: Signalling
) -> Iterator[str]:
    fitted = {table.pair for table in folder.completed.file.sections if table.fitted_limit_kmh}
    critical = max(headways, key=lambda headway: headway.headway_s)
    free = section_headways(_without_fitted_limits(folder, fitted), signalling)
    if (free_s := max(each.headway_s for each in free)) < critical.headway_s - 1:
        yield (
            f"The headway on {critical.name} rests on a speed limit that was fitted to the "
            f"timetable, and may not be the track's. With none it is {free_s:.1f} s."
        )


def _departures_s(trips: Sequence[Trip]) -> dict[tuple[str, str], list[float]]:
    """By section."""
    departures_s = defaultdict(list)
    for trip in trips:
        for stop_ids, departure_s in zip(pairwise(trip.stop_ids), trip.departures_s, strict=False):
            departures_s[stop_ids].append(departure_s)
    return departures_s


def _most_in_an_hour(times_s: Sequence[float]) -> int:
    times_s = sorted(times_s)
    counts = (bisect_left(times_s, time_s + _HOUR_S) - n for n, time_s in enumerate(times_s))
    return max(counts, default=0)


def _line_section(headway: SectionHeadway, trains: int, terms: Terms) -> Section:
    values = {
        "name": headway.name,
        "out_min": (headway.run_s + headway.dwell_s) / 60,
        "headway_min": headway.headway_s / 60,
        "speed_kmh": terms.speed_kmh or headway.top_speed_kmh,
        "trains_per_day": trains,
    }
    return validate(values, Section, f"{terms.name}, {headway.name}")
