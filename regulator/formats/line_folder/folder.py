"""Loads a line folder as the `Line` that the controller runs on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from regulator import fuzzy
from regulator.control.strategies.rule_inputs import check_as_strategy
from regulator.errors import InputError
from regulator.files.documents import read_toml
from regulator.files.shipped import locate, shipped
from regulator.formats.gtfs.feed import Feed, Pair
from regulator.formats.gtfs.notes import Notes
from regulator.formats.gtfs.read import read_feed
from regulator.formats.gtfs.routes import zone_named
from regulator.formats.line_folder.complete import Completed, complete, section_error
from regulator.formats.line_folder.entries import build_demand
from regulator.formats.line_folder.fitting import track_of
from regulator.formats.line_folder.learned import read_learned, with_fits
from regulator.formats.line_folder.profiles_csv import read_profiles
from regulator.formats.line_folder.schema import LineFile, RegulationTable, SectionTable
from regulator.formats.line_folder.turn_backs import with_turn_backs
from regulator.line.model import Dispatch, Line, Regulation
from regulator.line.section import LEVELS, Profile, Section, level_table

LINE_TOML, GTFS, PROFILES_CSV = "line.toml", "gtfs", "profiles.csv"

Profiles = Mapping[Pair, tuple[Profile, ...]]


@dataclass(frozen=True)
class Folder:
    """A line, and what `check` needs to explain how it came about."""

    path: Path
    written: LineFile
    completed: Completed
    supplied: Profiles
    line: Line
    uncalibrated: Line  # without anything from learned.toml
    notes: Notes


def load_line(name_or_path: str | Path) -> Line:
    """The line in this folder, or the shipped line of this name, such as `line5`."""
    return open_folder(name_or_path).line


def locate_line(name_or_path: str | Path) -> Path:
    """The line folder that a shipped name, a folder or a line.toml stands for."""
    folder = locate(name_or_path, "lines", "line")
    if folder.name == LINE_TOML:
        folder = folder.parent
    if not (folder / LINE_TOML).exists():
        raise InputError(
            f"{folder}: not a line folder, as it has no {LINE_TOML}; "
            "`regulator import gtfs` makes one from a GTFS feed"
        )
    return folder


def open_folder(name_or_path: str | Path) -> Folder:
    folder = locate_line(name_or_path)
    file = read_toml(folder / LINE_TOML, LineFile)
    try:
        return _open(folder, file, keeps_empty_trips=False)
    except InputError:
        # Its settings may name a section or a stop that only an empty trip uses.
        opened = _open(folder, file, keeps_empty_trips=True)
    opened.notes.warn("Trips that nobody may board count in the plan, since the line needs them.")
    return opened


def _open(folder: Path, file: LineFile, *, keeps_empty_trips: bool) -> Folder:
    notes = Notes()
    feed = _timetable_feed(folder, file, notes, keeps_empty_trips)
    completed = complete(file, feed, str(folder / LINE_TOML))
    profiles_path = folder / PROFILES_CSV
    has_profiles = profiles_path.exists() or profiles_path.is_symlink()
    supplied = read_profiles(profiles_path, completed.usual_runs_s) if has_profiles else {}
    plain = replace(build_line(completed, supplied, folder), folder=folder)
    fits, usual_times = read_learned(folder)
    line = replace(with_fits(plain, fits, file, supplied), usual_times=usual_times)
    return Folder(folder, file, completed, supplied, line, plain, notes)


def build_line(completed: Completed, supplied: Profiles, folder: Path) -> Line:
    file, where = completed.file, str(folder / LINE_TOML)
    line = Line(
        id=file.id,
        name=file.name,
        stations=completed.stations,
        stops=completed.stops,
        sections={
            table.pair: _section(table, completed, supplied.get(table.pair), where)
            for table in file.sections
        },
        timetable=completed.timetable,
        demand=build_demand(file.demand, completed.stations, completed.stops, where),
        train=completed.train,
        regulation=_regulation(file.regulation, folder),
        dispatch=Dispatch(**dict(file.dispatch)) if file.dispatch else None,
    )
    return with_turn_backs(line, file.turn_backs, where)


def _timetable_feed(folder: Path, file: LineFile, notes: Notes, keeps_empty_trips: bool) -> Feed:
    if not (folder / GTFS).exists():
        raise InputError(f"{folder}: {GTFS}/ is missing; it holds the timetable, as plain GTFS")
    feed = read_feed(folder / GTFS, (), notes, keeps_empty_trips=keeps_empty_trips)
    if file.time_zone is None:
        return feed
    zone = zone_named(file.time_zone, f"{folder / LINE_TOML}: time_zone")
    if zone.key != feed.agency.zone.key:
        notes.warn(f"The time zone is {zone}, but gtfs/agency.txt has {feed.agency.zone}.")
    return replace(feed, agency=replace(feed.agency, zone=zone))


def _section(
    table: SectionTable, completed: Completed, supplied: tuple[Profile, ...] | None, where: str
) -> Section:
    track = track_of(table)
    try:
        profiles = supplied or level_table(track, completed.train)
    except InputError as error:
        raise section_error(table, where, str(error)) from None
    section = Section(*table.pair, track, profiles, profiles[0].level, table.rounding_s or 0.0)
    level = completed.file.fixed_table.level if table.fixed_level is None else table.fixed_level
    if level is None:
        level = _level_for(section, completed.usual_runs_s[table.pair])
    return replace(section, fixed_level=section.at_level(level).level)


def _level_for(section: Section, run_s: float) -> int:
    """Of the levels that share the time nearest to `run_s`, the most central."""
    nearest_s = section.for_time(run_s).run_s
    levels = (profile.level for profile in section.profiles if profile.run_s == nearest_s)
    return min(levels, key=lambda level: abs(level - LEVELS[-1] / 2))


def _regulation(table: RegulationTable, folder: Path) -> Regulation:
    settings = table.model_dump(exclude={"rules"}, exclude_none=True)
    if table.rules is None:
        return Regulation(**settings)
    source = table.rules if table.rules in shipped("rules") else folder / table.rules
    try:
        rules = fuzzy.load(source)
        check_as_strategy(rules)
    except InputError as error:
        raise InputError(f"{folder / LINE_TOML}: regulation.rules: {error}") from None
    return Regulation(rules=rules, **settings)
