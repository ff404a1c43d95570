"""Run strategies through the same simulated days, and compare them."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from regulator.cli import output
from regulator.cli.options import (
    MOST_SEEDS,
    add_dispatch_option,
    add_line_option,
    add_path_or_name,
    add_worker_options,
    count_up_to,
    iso_date,
)
from regulator.control.strategies import STRATEGIES, build_strategy
from regulator.files.destination import check_outputs
from regulator.files.table_data import Table, csv_text
from regulator.files.text import write_text
from regulator.formats.line_folder.folder import open_folder
from regulator.fuzzy import load
from regulator.report.contents import featured_strategy
from regulator.report.first_day import first_days
from regulator.report.of_simulation import simulation_report
from regulator.report.page import write_report
from regulator.report.tables.comparison import (
    comparison_data,
    comparison_tables,
    dispatch_blocks,
    fallback_sentences,
    verdict_sentences,
)
from regulator.report.tables.stop_visits import stop_visits_table
from simulators.compare.comparison import compare, without_and_with_dispatch
from simulators.compare.trial import ENGINES, YARDSTICK, Trial
from simulators.compare.workers import workers
from simulators.scenario.file import load_scenario
from simulators.scenario.opening import opened_from_plan

_BASELINES = ("fixed", "timetable", "timetable-split")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_line_option(parser)
    add_path_or_name(parser, "--scenario", "scenarios", "a scenario file", required=True)
    parser.add_argument(
        "--strategy",
        action="extend",
        nargs="+",
        choices=[*STRATEGIES, YARDSTICK],
        metavar="NAME",
        help=f"one or more of %(choices)s (default: {', '.join(_BASELINES)} and the line's own)",
    )
    parser.add_argument(
        "--seeds", type=count_up_to(MOST_SEEDS), default=5, metavar="N", help="days (default: 5)"
    )
    add_path_or_name(parser, "--rules", "rules", "a rule file for fuzzy, in place of the line's")
    parser.add_argument(
        "--date", type=iso_date, metavar="YYYY-MM-DD", help="the timetable's day (default: usual)"
    )
    parser.add_argument(
        "--injection", type=Path, metavar="FILE", help="open the day from `plan injection --out`"
    )
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        default=Trial.engine,
        help="what moves the trains and passengers (default: %(default)s)",
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a page to e-mail")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE.csv",
        help="write the first strategy's first day as a stop-visits log, which `replay` reads",
    )
    add_dispatch_option(parser)
    add_worker_options(parser)


def run(args: argparse.Namespace) -> None:
    check_outputs(
        args.out, page=args.report, inputs=[args.line, args.scenario, args.rules, args.injection]
    )
    folder = open_folder(args.line)
    line, scenario = folder.line, load_scenario(args.scenario)
    if args.dispatch:
        line = line.with_dispatch()
    if args.rules:
        line = line.with_regulation(rules=load(args.rules))
    names = list(dict.fromkeys(args.strategy or [*_BASELINES, line.regulation.strategy]))
    for name in names:
        build_strategy("predictive" if name == YARDSTICK else name, line)  # refuse before any work
    day = args.date or line.timetable.usual_day()
    trips = line.timetable.trips_on(day)
    if args.injection:
        trips = opened_from_plan(line, trips, args.injection)
    trial = Trial(line, scenario, names[0], 0, day, trips, args.engine)
    featured, effect = featured_strategy(line, names), None

    with workers(args.scheduler, args.jobs) as executor:
        with output.progress("Simulating") as progress:
            comparison = compare(trial, names, range(args.seeds), executor, progress)
        if line.dispatch:
            with output.progress("Simulating without dispatch") as progress:
                featured_trial = replace(trial, strategy=featured)
                effect = without_and_with_dispatch(featured_trial, comparison, executor, progress)
        if args.report or args.out:
            with output.progress("Recording the first day") as progress:
                days = first_days(trial, names if args.report else names[:1], executor, progress)
    title = scenario.title or args.scenario
    where = " Run in SUMO." if args.engine == "sumo" else ""
    how = " Dispatch is on for each strategy." if line.dispatch else ""
    blocks: list[str | Table] = [
        f"{line.name}, as timetabled on {day}. {title}. Seeds: {args.seeds}.{where}{how}",
        *comparison_tables(comparison),
        *reversed(verdict_sentences(comparison, featured)),
        *(dispatch_blocks(effect) if effect else ()),
        *fallback_sentences(comparison),
    ]
    if args.out:
        write_text(args.out, csv_text(stop_visits_table(days[names[0]].calls, line.timetable.zone)))
        blocks.append(f"Wrote {args.out}, the first day under {names[0]}")
    if args.report:
        report = simulation_report(folder, trial, title, comparison, effect, days, _overrides(args))
        write_report(args.report, report)
        blocks.append(f"Wrote {args.report}")
    data = {"line": line.id, "scenario": args.scenario, "date": day, "engine": args.engine}
    if effect:
        without = next(iter(comparison_data(effect)["strategies"].values()))
        data["without_dispatch"] = {featured: without}
    output.show(args, data | comparison_data(comparison), *blocks)


def _overrides(args: argparse.Namespace) -> Iterator[str]:
    if args.engine == "sumo":
        yield "Eclipse SUMO moved the trains and the passengers, and metered the energy."
    if args.rules:
        yield f"fuzzy uses the rule base {Path(args.rules).name}, in place of the line's."
    if args.injection:
        yield f"The day opens from the injection plan {args.injection.name}."
