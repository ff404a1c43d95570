"""Learn a line's running times, dwells and layovers from a log, and write them into its folder.

They go into learned.toml, which a fresh start and the simulator then use.
"""

import argparse
from pathlib import Path

from regulator.cli import output
from regulator.cli.options import add_log_options, add_table_options, table_options
from regulator.errors import InputError
from regulator.files.shipped import shipped
from regulator.files.table_data import Table
from regulator.files.text import write_text
from regulator.formats.line_folder.folder import open_folder
from regulator.formats.line_folder.learned import LEARNED_TOML, learned_times, learned_toml
from regulator.indicators.forecast_errors import AHEAD_S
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
    line = folder.line
    request = Request(line, (), args.date, args.prefix, dict(args.column), table_options(args))
    with output.progress("Learning") as progress:
        found = calibrate(line, open_log(args.log, request).messages(progress), args.prefix)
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
        Table("Learned, over the day", ("Time", "At", "Towards", "Least, s", "Most, s"), rows)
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
        write_text(path, learned_toml(times, args.log.resolve().name))
        blocks.append(f"Wrote {path}")
    data = {
        "line": line.id,
        "times": [time.model_dump() for time in times],
        "forecast_error_s": errors_s[0],
        "timetable_error_s": errors_s[1],
    }
    output.show(args, data, *blocks)
