"""Fit a line's running times and dwell limits to a log, and learn its usual times and overruns.

They go into learned.toml in its folder, which a fresh start and the simulator then use.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from regulator.cli import output
from regulator.cli.options import add_log_options, add_table_options, table_options
from regulator.errors import InputError
from regulator.files.shipped import shipped
from regulator.files.table_data import Cell, Table
from regulator.files.text import write_text
from regulator.formats.line_folder.folder import open_folder
from regulator.formats.line_folder.learned import (
    LEARNED_TOML,
    learned_overruns,
    learned_times,
    learned_toml,
    with_fits,
)
from regulator.indicators.forecast_errors import AHEAD_S
from regulator.line.model import Line
from regulator.wire.topics import DEFAULT_PREFIX
from simulators.replay.calibration import calibrate
from simulators.replay.logs import Request, open_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_options(parser)
    parser.add_argument("--line", required=True, help="the line folder to write into")
    parser.add_argument("--prefix", default=DEFAULT_PREFIX, help="of the log's topics")
    parser.add_argument("--dry-run", action="store_true", help="show the times, and write nothing")
    add_table_options(parser)


def run(args: argparse.Namespace) -> None:
    if args.line in shipped("lines") and not args.dry_run and not Path(args.line).exists():
        raise InputError(f"--line {args.line} is shipped with the program; calibrate a copy of it")
    folder = open_folder(args.line)
    line, plain = folder.line, folder.uncalibrated
    request = Request(line, (), args.date, args.prefix, dict(args.column), table_options(args))
    with output.progress("Learning") as progress:
        found = calibrate(
            folder, lambda: open_log(args.log, request).messages(progress), args.prefix
        )
    if not (times := learned_times(found.estimates)):
        raise InputError(
            f"{args.log}: too few trains ran between this line's stops to learn from; "
            "`regulator replay` says which of its records can be used"
        )
    rows = [
        (
            time.kind,
            line.network.station_name(time.station_id) or None,
            line.network.station_name(time.next_station_id) or None,
            min(time.by_period_s),
            max(time.by_period_s),
        )
        for time in times
    ]
    blocks: list[str | Table] = [
        Table("Learned, over the day", ("Time", "At", "Towards", "Least, s", "Most, s"), rows),
        *_fit_tables(plain, with_fits(plain, found.fits, folder.written, folder.supplied)),
    ]
    errors_s = found.forecast_error_s.value, found.timetable_error_s.value
    if errors_s[0] is not None:
        blocks.append(
            f"While it learned, {found.forecast_error_s.count:,} arrivals forecast "
            f"{AHEAD_S / 60:g} minutes ahead were out by {errors_s[0]:.1f} s on average. "
            f"The timetable plus the delay at the time was out by {errors_s[1]:.1f} s."
        )
    path = folder.path / LEARNED_TOML
    if not args.dry_run:
        write_text(path, learned_toml(found.fits, found.estimates, args.log.resolve().name))
        blocks.append(f"Wrote {path}")
    data = {
        "line": line.id,
        "times": [time.model_dump() for time in times],
        "overruns": [each.model_dump() for each in learned_overruns(found.estimates)],
        "sections": [each.model_dump() for each in found.fits.sections],
        "stops": [each.model_dump() for each in found.fits.stops],
        "forecast_error_s": errors_s[0],
        "timetable_error_s": errors_s[1],
    }
    output.show(args, data, *blocks)


def _fit_tables(plain: Line, fitted: Line) -> Iterator[Table]:
    """The sections and stops that the fits change."""
    name = plain.network.station_name
    runs: list[tuple[Cell, ...]] = [
        (*map(name, pair), *(round(s.at_level(s.fixed_level).run_s, 1) for s in (old, new)))
        for pair, new in fitted.sections.items()
        if new != (old := plain.sections[pair])
    ]
    dwells = [
        (name(stop.id), stop.id, stop.dwell_min_s, stop.fixed_dwell_s, stop.dwell_max_s)
        for stop in fitted.stops.values()
        if stop != plain.stops[stop.id]
    ]
    if runs:
        yield Table("Running times at the fixed level", ("From", "To", "Was, s", "Fitted, s"), runs)
    if dwells:
        yield Table("Fitted dwells", ("At", "Stop", "Least, s", "Fixed, s", "Longest, s"), dwells)
