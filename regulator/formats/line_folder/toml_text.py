"""Writes `line.toml` for a person to read and edit, with comments that mark the assumptions."""

import textwrap
from collections.abc import Collection, Iterator, Mapping

import tomli_w

from regulator.files.documents import Document
from regulator.formats.line_folder.complete import Completed
from regulator.formats.line_folder.dwells import ASSUMED_DWELL_S
from regulator.formats.line_folder.entries import ASSUMED_PEAK_LOAD
from regulator.formats.line_folder.schema import SectionTable
from regulator.line.physics.train import Train

_WIDTH = 100
_FIGURES_A_ROW = 12

_FIXED_TABLE = f"""
# What the `fixed` strategy sends, and any other if it fails. Unless set here or for a section or
# a stop, the level is the one that meets the timetable, and the dwell is the timetable's or,
# where it has none, an assumed {ASSUMED_DWELL_S:g} s.
[fixed_table]
# level = 8
# dwell_s = {ASSUMED_DWELL_S:g}"""
_REGULATION = """
# turn_back_s and min_headway_s are assumed, and lowered to the timetable's if that is possible.
[regulation]
# rules = "my_rules.toml"  # or a .fis file, or a shipped rule base's name
# energy_price_s = 1  # seconds of each passenger's time that 1 % of energy is worth; see `check`"""
_TRAIN = """
# Assumed: GTFS says nothing of trains, so these are the six cars of São Paulo's Line 5.
[train]"""
_GIVEN_TRAIN = """
# From the import's --train. What that left out is assumed, and is São Paulo Line 5's.
[train]"""
_ASSUMED_DEMAND = f"""
# Assumed: equal entries at each station, which fill the busiest section's trains to
# {100 * ASSUMED_PEAK_LOAD:.0f} % in the peak. Put in your own counts, and remove `assumed`."""
_ENTRIES = """
# By station: a day's entries, which follow hourly_percent, or a list of 24 from midnight.
[demand.entries]"""
_SECTIONS = """
# The track is assumed level and free of speed limits. To give your own, by metres from the start:
#   gradients_permille = [[0, 12.5], [400, -8]]
#   speed_limits_kmh = [[0, 60], [250, 80]]
# A fit makes the assumed train agree with the timetable: `fitted_limit_kmh` holds it back over the
# section's second half, and `fitted_length_m` replaces the length in the physics. Remove a fit once
# you have the true track and train. Remove a whole section to have it measured and fitted again.
# `rounding_s` is how much longer a section takes than a timetable in whole minutes says."""


def line_toml(completed: Completed, given_train_keys: Collection[str] = ()) -> str:
    file = completed.file
    lines = [
        "# `regulator check --line FOLDER` explains what is assumed here.",
        *_assignments(file.model_dump(include={"format", "id", "name", "time_zone"})),
        "\n[dwell]",
        *_fields(file.dwell),
        _FIXED_TABLE,
        _REGULATION,
        *_fields(file.regulation),
        *_dispatch(completed),
        *_train(completed, given_train_keys),
        *_demand(completed),
        *_stops(completed),
        *_notes(completed),
        _SECTIONS,
        *(line for section in file.sections for line in _section(section, completed)),
    ]
    return "\n".join(lines) + "\n"


def _dispatch(completed: Completed) -> Iterator[str]:
    if completed.file.dispatch:
        yield "\n# How far departures may be moved. has_ato is false if people drive.\n[dispatch]"
        yield from _fields(completed.file.dispatch)
    for table in completed.file.turn_backs:
        name = completed.stops[table.from_stop_id].name
        yield "\n" + _comment(f"Assumed, since the timetable turns some trips at {name}")
        yield "[[turn_backs]]"
        yield from _fields(table)


def _train(completed: Completed, given_keys: Collection[str]) -> Iterator[str]:
    yield _GIVEN_TRAIN if given_keys else _TRAIN
    raised = completed.train.max_speed_kmh != Train().max_speed_kmh
    for line in _fields(completed.file.train):
        key = line.partition(" ")[0]
        if key in given_keys:
            yield line
        elif raised and key == "max_speed_kmh":
            yield f"{line}  # raised, as the timetable needs it"
        else:
            yield f"{line}  # assumed" if given_keys else line


def _demand(completed: Completed) -> Iterator[str]:
    demand = completed.file.demand
    yield _ASSUMED_DEMAND if demand.assumed else ""
    yield "[demand]"
    yield from _assignments(demand.model_dump(exclude={"entries"}))
    yield _ENTRIES
    for station in completed.stations:
        entries = _value(demand.entries[station.id])
        first, *rest = f"{_key(station.id)} = {entries}".split("\n")
        yield from (f"{first}  {_comment(station.name)}", *rest)


def _stops(completed: Completed) -> Iterator[str]:
    for stop_id, table in completed.file.stops.items():
        name = completed.stops[stop_id].name
        yield "\n" + _comment(f"{name}: widened to hold the timetable's own dwell")
        yield f"[stops.{_key(stop_id)}]"
        yield from _fields(table)


def _notes(completed: Completed) -> Iterator[str]:
    if fields := _fields(completed.file.notes):
        yield "\n# What the import did to the feed. `check` repeats these.\n[notes]"
        yield from fields


def _section(section: SectionTable, completed: Completed) -> Iterator[str]:
    start, end = (completed.stops[stop_id].name for stop_id in section.pair)
    run_s = completed.usual_runs_s[section.pair]
    yield "\n" + _comment(f"{start} to {end}, usually in {run_s:.0f} s")
    yield "[[sections]]"
    yield from _fields(section)


def _fields(table: Document) -> list[str]:
    return _assignments({key: value for key, value in table if value not in (None, ())})


def _assignments(values: Mapping[str, object]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in values.items()]


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _value(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if not isinstance(value, tuple):
        return tomli_w.dumps({"": value}).removeprefix('"" = ').removesuffix("\n")
    items = [_value(item) for item in value]
    per_row = 1 if isinstance(value[0], str) else _FIGURES_A_ROW
    if len(items) < per_row:
        return f"[{', '.join(items)}]"
    rows = (", ".join(items[start : start + per_row]) for start in range(0, len(items), per_row))
    return "[\n" + "".join(f"    {row},\n" for row in rows) + "]"


def _comment(text: str) -> str:
    """A name from a feed must not be able to end the comment and go on as TOML."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return "# " + textwrap.shorten(printable, _WIDTH - 2, placeholder="...")
