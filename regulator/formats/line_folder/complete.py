"""Fills in the settings that a `line.toml` leaves out. An import starts from an empty one."""

from collections.abc import Mapping
from dataclasses import dataclass

from regulator.errors import InputError, suggest
from regulator.formats.gtfs.distances import section_lengths
from regulator.formats.gtfs.feed import Feed, Pair
from regulator.formats.line_folder import fitting, limits, timing
from regulator.formats.line_folder.dwells import build_stops
from regulator.formats.line_folder.entries import assumed_demand
from regulator.formats.line_folder.layout import lay_out_stations
from regulator.formats.line_folder.rounding import rounding_s
from regulator.formats.line_folder.schema import LineFile, RegulationTable, SectionTable
from regulator.line.physics.train import Train
from regulator.line.section import level_table
from regulator.line.stops import Station, Stop
from regulator.line.timetable import Timetable


@dataclass(frozen=True)
class Completed:
    file: LineFile  # with nothing left out, and its sections in the order of travel
    feed: Feed
    stops: Mapping[str, Stop]
    stations: tuple[Station, ...]
    timetable: Timetable
    usual_runs_s: Mapping[Pair, float]
    train: Train


def complete(file: LineFile, feed: Feed, where: str) -> Completed:
    stops = build_stops(file, feed, where)
    timetable = timing.build_timetable(feed, stops)
    runs_s = timing.usual_runs_s(feed, timetable, stops)
    given = _given_sections(file, runs_s, where)
    sections = given if len(given) == len(runs_s) else _measured_sections(feed, runs_s) | given

    train_table = file.train
    if "max_speed_kmh" not in train_table.model_fields_set:
        speed_kmh = fitting.top_speed_kmh((sections[p].length_m, runs_s[p]) for p in runs_s)
        train_table = train_table.model_copy(update={"max_speed_kmh": speed_kmh})
    train = Train(**dict(train_table))
    if not given and timing.in_whole_minutes(feed):
        sections = _with_rounding(sections, timetable, runs_s, train)
    runs_s = {pair: run_s + (sections[pair].rounding_s or 0.0) for pair, run_s in runs_s.items()}

    stations = lay_out_stations(feed, {pair: sections[pair].length_m for pair in runs_s})
    demand = file.demand
    if not demand.entries:
        demand = assumed_demand(demand, stations, stops, timetable, train.capacity_passengers)

    filled = {
        "name": file.name or feed.routes[0].long_name or feed.routes[0].short_name or file.id,
        "time_zone": timetable.zone.key,
        "regulation": _with_timetable_limits(file.regulation, timetable),
        "train": train_table,
        "demand": demand,
        "sections": tuple(
            given.get(pair) or _fitted(sections[pair], train, run_s, where)
            for pair, run_s in runs_s.items()
        ),
    }
    return Completed(
        file.model_copy(update=filled), feed, stops, stations, timetable, runs_s, train
    )


def _given_sections(
    file: LineFile, runs_s: Mapping[Pair, float], where: str
) -> dict[Pair, SectionTable]:
    given = {}
    for section in file.sections:
        pair = section.pair
        if pair in given:
            raise section_error(section, where, "it is listed twice")
        if pair not in runs_s:
            hint = suggest(" to ".join(pair), (" to ".join(known) for known in runs_s))
            raise section_error(section, where, f"no trip in gtfs/ runs it; {hint}")
        given[pair] = section
    return given


def _measured_sections(feed: Feed, runs_s: Mapping[Pair, float]) -> dict[Pair, SectionTable]:
    return {
        (start, end): SectionTable(
            from_stop_id=start, to_stop_id=end, length_m=length_m, length_from=source
        )
        for (start, end), (length_m, source) in section_lengths(feed, runs_s).items()
    }


def _with_rounding(
    sections: Mapping[Pair, SectionTable],
    timetable: Timetable,
    runs_s: Mapping[Pair, float],
    train: Train,
) -> dict[Pair, SectionTable]:
    tables = {pair: level_table(fitting.track_of(each), train) for pair, each in sections.items()}
    middles_s = {pair: (table[0].run_s + table[-1].run_s) / 2 for pair, table in tables.items()}
    return {
        pair: sections[pair].model_copy(update={"rounding_s": more_s or None})
        for pair, more_s in rounding_s(timetable, runs_s, middles_s).items()
    }


def _fitted(section: SectionTable, train: Train, run_s: float, where: str) -> SectionTable:
    try:
        return fitting.fitted(section, train, run_s)
    except InputError as error:
        raise section_error(section, where, str(error)) from None


def _with_timetable_limits(table: RegulationTable, timetable: Timetable) -> RegulationTable:
    found = {}
    if table.min_headway_s is None:
        found["min_headway_s"] = limits.min_headway_s(timetable)
    if table.turn_back_s is None:
        found["turn_back_s"] = limits.turn_back_s(timetable)
    return table.model_copy(update=found)


def section_error(section: SectionTable, where: str, cause: str) -> InputError:
    return InputError(f"{where}: section {section.from_stop_id} to {section.to_stop_id}: {cause}")
