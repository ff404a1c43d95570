"""Run a journal, a JSON Lines log of messages or a table of stop visits through the controller.

It reports the days as they were, and the commands that it would have sent. Recorded trains do not
obey those, so use --what-if to learn what they would have changed.
"""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import orjson

from regulator.bridge.publisher import FeedPublisher, run_until_stopped
from regulator.bridge.recorded import play
from regulator.cli import broker_options, output
from regulator.cli.options import (
    add_dispatch_option,
    add_line_option,
    add_log_options,
    add_table_options,
    positive_number,
    table_options,
)
from regulator.control.strategies import STRATEGIES, build_strategy
from regulator.daemon.mqtt.settings import BrokerSettings
from regulator.errors import InputError
from regulator.files.destination import check_outputs
from regulator.files.documents import validate
from regulator.files.text import replacing
from regulator.formats.line_folder.folder import open_folder
from regulator.formats.message_log import Message
from regulator.formats.stop_visits import trips_performed_beside
from regulator.report.of_replay import replay_report
from regulator.report.page import write_report
from regulator.report.tables.replay import (
    findings_blocks,
    findings_data,
    predictions_data,
    predictions_table,
)
from regulator.report.tables.what_if import what_if_blocks, what_if_data
from simulators.compare.workers import workers
from simulators.replay.counts import with_counts
from simulators.replay.logs import Log, Request, open_log
from simulators.replay.prediction_score import score_predictions
from simulators.replay.recorder import Findings, Write
from simulators.what_if.study import WhatIf, what_if

# A smaller day is simulated sooner than other processes can start.
_CALLS_WORTH_WORKERS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_options(parser)
    add_line_option(parser)
    parser.add_argument(
        "--strategy",
        action="append",
        default=[],
        metavar="NAME",
        help="repeat it to compare (default: the journal's or the line's; all for --what-if)",
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the first strategy's commands as JSON Lines"
    )
    parser.add_argument(
        "--what-if", action="store_true", help="run the day again with trains that obey"
    )
    parser.add_argument(
        "--predictions", action="store_true", help="score the arrivals that it would have predicted"
    )
    parser.add_argument(
        "--as-run", action="store_true", help="decide by the line folders that the journal has kept"
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a page to e-mail")
    parser.add_argument(
        "--counts", type=Path, metavar="FILE", help="passenger entries by station and hour"
    )
    parser.add_argument(
        "--publish",
        nargs="?",
        const="",
        metavar="BROKER",
        help="also play the log's messages to this broker, or else to --broker",
    )
    parser.add_argument(
        "--speed",
        type=positive_number,
        default=1,
        metavar="N",
        help="publish at N times real time (default: 1)",
    )
    add_dispatch_option(parser)
    add_table_options(parser)
    broker_options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    settings = _broker_settings(args)
    inputs = [args.log, trips_performed_beside(args.log), args.counts, args.line]
    check_outputs(args.out, page=args.report, inputs=inputs)
    folder = open_folder(args.line)
    line, notes = folder.line.with_dispatch() if args.dispatch else folder.line, list[str]()
    if args.counts:
        line, notes = with_counts(line, args.counts, args.date, table_options(args))
    strategies = list(dict.fromkeys(args.strategy))
    request = Request(
        line, strategies, args.date, settings.prefix, dict(args.column), table_options(args)
    )
    log = open_log(args.log, replace(request, as_run=args.as_run))
    with _commands_file(args) as write:
        with output.progress("Replaying") as progress:
            findings = log.replay(write, progress)
        findings.notes += notes
        _check_found(args, findings)
        findings.notes += findings.checks.notes(findings.service, findings.rejected)
    study = _what_if(findings, strategies) if args.what_if else None

    data, blocks = findings_data(findings), list(findings_blocks(findings))
    audit = findings.audit
    data["unlike_published"] = audit.different + audit.extra if audit else 0
    if audit and audit.matches:
        blocks.append(f"The replay matches all {audit.recorded:,} commands in the journal.")
    if args.predictions:
        with output.progress("Predicting") as progress:
            score = score_predictions(line, log.messages(progress), settings.prefix)
        data["predictions"] = predictions_data(score)
        blocks.append(predictions_table(score))
    if study:
        data["what_if"] = what_if_data(study)
        blocks += what_if_blocks(study)
    if args.report:
        write_report(args.report, replay_report(folder, args.log, findings, study))
        blocks.append(f"Wrote {args.report}")
    if args.publish is not None:
        data["published"] = count = _publish(log, settings, args.speed)
        blocks.append(f"Published {count:,} messages to {settings.broker}.")
    output.show(args, data, *blocks)


def _broker_settings(args: argparse.Namespace) -> BrokerSettings:
    """Without --publish there is no broker, but the prefix is still the daemon's setting."""
    if args.publish is not None:
        args.broker = args.publish or args.broker
        return broker_options.settings(args)
    if args.broker:
        raise InputError("--broker has no effect without --publish")
    prefix = args.prefix or os.environ.get("REGULATOR_PREFIX")
    return validate({"prefix": prefix} if prefix else {}, BrokerSettings, "--prefix")


@contextmanager
def _commands_file(args: argparse.Namespace) -> Iterator[Write | None]:
    if args.out is None:
        yield None
        return
    with replacing(args.out) as stream:

        def write(message: Message) -> None:
            record = {"topic": message[0], "payload": message[1]}
            stream.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE))

        yield write


def _check_found(args: argparse.Namespace, findings: Findings) -> None:
    if findings.day is None and args.date:
        raise InputError(f"{args.log}: no train called at a stop of this line on {args.date}")
    if findings.day is None:
        findings.notes.append("No call was found. Check --line, and the reasons for rejections.")


def _what_if(findings: Findings, names: list[str]) -> WhatIf:
    if findings.day is None:
        causes = "".join(
            f"; {count:,} {reason}: {findings.examples.get(reason, '')}".removesuffix(": ")
            for reason, count in findings.rejected.most_common(1)
        )
        raise InputError(
            f"--what-if needs calls at this line's stops, and the log has none{causes}"
        )
    usable = []
    for name in names or STRATEGIES:
        try:
            usable.append(build_strategy(name, findings.line).name)
        except InputError as error:  # its extra is not installed, and nobody asked for it
            findings.notes.append(f"The what-if run leaves out {name}: {error}")
    is_small = findings.day.call_count < _CALLS_WORTH_WORKERS
    with (
        workers(None, 1 if is_small else None) as executor,
        output.progress("Simulating") as progress,
    ):
        return what_if(findings.line, findings.day, usable, executor, progress)


def _publish(log: Log, settings: BrokerSettings, speed: float) -> int:
    publisher = FeedPublisher(settings)
    with output.progress("Publishing") as progress:
        run_until_stopped(publisher, lambda: play(log.messages(progress), publisher, speed))
    return publisher.published
