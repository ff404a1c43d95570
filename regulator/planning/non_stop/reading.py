"""Reads a study from a TOML file, a CSV table of stations or a line folder."""

from collections.abc import Sequence
from itertools import islice, pairwise
from pathlib import Path
from statistics import median_low
from typing import NamedTuple, Self

from pydantic import model_validator

from regulator.errors import InputError
from regulator.files.documents import FORMAT, Document, FormatVersion, read_toml
from regulator.files.shipped import locate, shipped
from regulator.files.table import DETECT, TableOptions, is_total, read_table
from regulator.formats.line_folder.folder import Folder, open_folder
from regulator.line.model import Line
from regulator.line.physics.train import Train
from regulator.planning.lengths import real_lengths_m
from regulator.planning.non_stop.case import Case, Goal, Limits, Operation

_FEWEST_STATIONS = 3  # one to pass
_MOST_STATIONS = 100  # SLSQP's work grows with the cube of this
_LONGEST_SECTION_M = 200_000
_MOST_ENTRIES_PER_HOUR = 1_000_000
_NUMBERS = ("distance_m", "position_m", "entries_per_hour")


class _Settings(Document):
    format: FormatVersion
    name: str = ""
    minimise: Goal = "trip"
    limits: Limits = Limits()
    service: Operation = Operation()
    line: str = ""
    stations: str = ""  # a CSV file
    distances_m: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.line, self.stations, self.distances_m))) != 1:
            raise ValueError("give one of line, stations and distances_m")
        return self


class _Route(NamedTuple):
    stations: Sequence[str]
    distances_m: Sequence[float]
    entries_per_hour: Sequence[float] = ()
    train: Train = Train()
    headway_s: float | None = None


def read_case(name_or_path: str, options: TableOptions = DETECT) -> Case:
    is_line = name_or_path in shipped("lines")
    path = locate(name_or_path, "lines" if is_line else "non-stop", "study or line")
    if path.name == "line.toml":
        path = path.parent
    if path.is_dir():
        settings = _Settings(format=FORMAT, line=str(path.absolute()))
    elif path.suffix.lower() == ".toml":
        settings = read_toml(path, _Settings)
    else:
        settings = _Settings(format=FORMAT, stations=path.name)
    route, source = _route(settings, path, options)
    _check(route, settings.limits, source)
    service = settings.service
    if route.headway_s and not service.has_headway:
        service = service.model_copy(update={"headway_s": route.headway_s})
    return Case(
        name=settings.name or path.resolve().stem,
        stations=tuple(route.stations),
        distances_m=tuple(route.distances_m),
        entries_per_hour=tuple(route.entries_per_hour),
        goal=settings.minimise,
        limits=settings.limits,
        service=service,
        train=route.train,
        files=(path, source),
    )


def _route(settings: _Settings, path: Path, options: TableOptions) -> tuple[_Route, Path]:
    if settings.stations:
        table = path.parent / settings.stations
        return _table_route(table, options), table
    if name := settings.line:
        folder = open_folder(name if name in shipped("lines") else path.parent / name)
        return _line_route(folder), folder.path
    names = [f"Station {number}" for number in range(1, len(settings.distances_m) + 2)]
    return _Route(names, settings.distances_m), path


def _line_route(folder: Folder) -> _Route:
    """The trip with the most calls, in direction 0 if there is a choice, at the busiest hour."""
    line, lengths_m = folder.line, real_lengths_m(folder)
    trip = max(line.timetable.trips.values(), key=lambda t: (len(t.stop_ids), -t.direction_id))
    stops = [line.stops[stop_id] for stop_id in trip.stop_ids]
    entries = (line.demand.entries_per_hour[stop.station_id] for stop in stops)
    hour, busiest = max(enumerate(zip(*entries, strict=True)), key=lambda each: sum(each[1]))
    distances_m = [lengths_m[pair] for pair in pairwise(trip.stop_ids)]
    headway_s = _headway_s(line, trip.stop_ids[len(stops) // 2 - 1 :][:2], hour)
    return _Route([stop.name for stop in stops], distances_m, busiest, line.train, headway_s)


def _headway_s(line: Line, section: tuple[str, ...], hour: int) -> float | None:
    """The median on a usual day: in that hour, or all day if no train follows another then."""
    departures_s = sorted(
        departure_s
        for trip in line.timetable.trips_on(line.timetable.usual_day())
        for pair, departure_s in zip(pairwise(trip.stop_ids), trip.departures_s, strict=False)
        if pair == section
    )
    gaps_s = {after: after - before for before, after in pairwise(departures_s) if before < after}
    in_hour_s = [gap_s for at_s, gap_s in gaps_s.items() if at_s // 3600 % 24 == hour]
    return median_low(in_hour_s or gaps_s.values()) if gaps_s else None


def _table_route(path: Path, options: TableOptions) -> _Route:
    names: list[str] = []
    positions_m: list[float] = []
    entries = []
    aliases = {"name": ("name", "station")}
    rows = read_table(path, ("name",), _NUMBERS, options=options, aliases=aliases)
    for row in islice(rows, _MOST_STATIONS + 1):
        names.append(row.text("name") or f"Station {len(names) + 1}")
        if is_total(names[-1]):
            raise row.error(f"{names[-1]!r} looks like a sum, not a station; remove the row")
        if row.has("position_m"):
            positions_m.append(row.number("position_m"))
        elif not row.has("distance_m"):
            raise InputError(f"{path}: the header has no column 'distance_m' or 'position_m'")
        elif positions_m:
            positions_m.append(positions_m[-1] + row.number("distance_m"))
        elif row.text("distance_m") and row.number("distance_m"):
            raise row.error("distance_m is from the station before, so leave the first one blank")
        else:
            positions_m.append(0)
        if row.has("entries_per_hour"):
            entries.append(row.number("entries_per_hour"))
            if not 0 <= entries[-1] <= _MOST_ENTRIES_PER_HOUR:
                raise row.error(f"entries_per_hour should be from 0 to {_MOST_ENTRIES_PER_HOUR}")
    # Chainage may fall all along the line.
    is_falling = bool(names) and row.has("position_m") and positions_m[-1] < positions_m[0]
    sign = -1 if is_falling else 1
    return _Route(names, [sign * (far - near) for near, far in pairwise(positions_m)], entries)


def _check(route: _Route, limits: Limits, source: Path) -> None:
    if not _FEWEST_STATIONS <= len(route.stations) <= _MOST_STATIONS:
        raise InputError(f"{source}: needs from {_FEWEST_STATIONS} to {_MOST_STATIONS} stations")
    for (here, there), distance_m in zip(pairwise(route.stations), route.distances_m, strict=True):
        where = f"{source}: {here!r} to {there!r} is {distance_m:g} m"
        if distance_m < limits.shortest_section_m:
            raise InputError(
                f"{where}, and starting, {limits.transfer_s:g} s coupled and stopping "
                f"take at least {limits.shortest_section_m:.1f} m"
            )
        if distance_m > _LONGEST_SECTION_M:
            raise InputError(f"{where}, and the most is {_LONGEST_SECTION_M} m")
