"""Makes a line folder from a GTFS feed."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from regulator.errors import InputError, suggest
from regulator.files.documents import FORMAT, read_toml, validate
from regulator.files.source import Progress
from regulator.files.table import DETECT, TableOptions
from regulator.formats.gtfs.feed import Feed
from regulator.formats.gtfs.notes import Notes
from regulator.formats.gtfs.read import read_feed
from regulator.formats.gtfs.write import write_feed
from regulator.formats.line_folder.complete import complete
from regulator.formats.line_folder.dwells import widened_limits
from regulator.formats.line_folder.folder import GTFS, LINE_TOML, build_line
from regulator.formats.line_folder.other_departures import OTHER_DEPARTURES, other_departures_text
from regulator.formats.line_folder.schema import (
    DemandTable,
    DispatchTable,
    LineFile,
    NotesTable,
    TrainFile,
)
from regulator.formats.line_folder.toml_text import line_toml
from regulator.formats.line_folder.turn_backs import proposed_turn_backs
from regulator.formats.passenger_counts import match_counts, read_passenger_counts
from regulator.line.model import Line


def import_gtfs(
    feed_path: Path,
    routes: Sequence[str],
    line_id: str,
    out: Path,
    *,
    counts: Path | None = None,
    train: Path | None = None,
    force: bool = False,
    dispatch: bool = False,
    options: TableOptions = DETECT,
    progress: Progress | None = None,
) -> None:
    """With `force`, replaces `line.toml` and `gtfs/` in `out`. Nothing else there is touched."""
    file = validate({"format": FORMAT, "id": line_id}, LineFile, "--id")
    if train:
        file = file.model_copy(update={"train": read_toml(train, TrainFile).train})
    given_train_keys = file.train.model_fields_set
    _check_destination(out, feed_path, force=force)
    notes = Notes()
    feed = read_feed(feed_path, routes, notes, options, progress)
    file = file.model_copy(update={"stops": widened_limits(feed, file.dwell)})
    completed = complete(file, feed, str(feed_path))
    demand = completed.file.demand
    line = build_line(completed, {}, out)
    if counts:
        demand = _counted(demand, line, counts, options, notes)
    if turn_backs := proposed_turn_backs(line):
        places = (line.stops[each.from_stop_id].name for each in turn_backs)
        notes.assume("Trains can be turned short in 180 s where short trips end", *places)
    kept = NotesTable(assumed=tuple(notes.assumed), warnings=tuple(notes.warnings))
    file = completed.file.model_copy(
        update={
            "demand": demand,
            "notes": kept,
            "turn_backs": turn_backs,
            "dispatch": DispatchTable() if dispatch else None,
        }
    )
    toml = line_toml(replace(completed, file=file), given_train_keys)
    _write(feed, toml, other_departures_text(feed_path, line, options), out)


def _counted(
    assumed: DemandTable, line: Line, path: Path, options: TableOptions, notes: Notes
) -> DemandTable:
    counts = read_passenger_counts(path, line.timetable.zone, options=options, notes=notes)
    demand, unmatched = match_counts(counts, line)
    if len(unmatched) == len(counts):
        hint = suggest(unmatched[0], (station.name for station in line.stations))
        raise InputError(
            f"{path}: none of its stations is on the line; for {unmatched[0]!r}, {hint}"
        )
    if unmatched:
        notes.warn("Counts were left out that match no station of the line", *unmatched)
    entries = dict(assumed.entries)
    for station in line.stations:
        hourly = demand.entries_per_hour[station.id]
        if hourly == line.demand.entries_per_hour[station.id]:
            notes.assume("Entries are assumed where the counts have none", station.name)
        else:
            entries[station.id] = tuple(round(count, 1) for count in hourly)
    return assumed.model_copy(update={"assumed": False, "entries": entries})


def _check_destination(out: Path, feed_path: Path, *, force: bool) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file; --out needs a folder")
    if feed_path.resolve().is_relative_to((out / GTFS).resolve()):
        raise InputError(f"{out}: its {GTFS}/ would replace the feed itself; choose another --out")
    taken = [name for name in (LINE_TOML, GTFS) if (out / name).exists()]
    if taken and not force:
        raise InputError(
            f"{out}: already holds {' and '.join(taken)}; choose another --out, "
            "or add --force to replace them and lose any edits"
        )


def _write(feed: Feed, toml: str, other_departures: str, out: Path) -> None:
    """Everything is written aside first, so a full disk leaves `out` as it was."""
    existing = next(folder for folder in (out, *out.absolute().parents) if folder.is_dir())
    with tempfile.TemporaryDirectory(prefix=".import-", dir=existing) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        write_feed(feed, new / GTFS)
        if other_departures:
            (new / GTFS / OTHER_DEPARTURES).write_text(other_departures, encoding="utf-8")
        (new / LINE_TOML).write_text(toml, encoding="utf-8")
        old.mkdir()
        out.mkdir(parents=True, exist_ok=True)
        names = (LINE_TOML, GTFS)
        _move_all(
            [(out / name, old / name) for name in names if (out / name).exists()]
            + [(new / name, out / name) for name in reversed(names)]
        )


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
