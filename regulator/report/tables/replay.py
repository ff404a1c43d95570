"""A replay's findings as JSON, and as paragraphs and tables."""

from collections.abc import Iterator

from regulator.files.table_data import Table
from regulator.report.tables.names import stop_name
from regulator.report.tables.service import (
    difference_row,
    figures_row,
    hours_in_order,
    hours_table,
    keyed_table,
    stops_in_order,
    stops_tables,
    use_row,
    uses_table,
)
from simulators.replay.prediction_score import PredictionScore
from simulators.replay.recorder import Findings

Block = str | Table


def findings_data(findings: Findings) -> dict[str, object]:
    service, line = findings.service, findings.line
    return {
        "line": line.id,
        "dates": [day.isoformat() for day in findings.dates],
        "messages": findings.messages,
        "commands": next(iter(findings.commands.values())).count,
        "rejected": dict(findings.rejected),
        "rejected_examples": findings.examples,
        "ignored": dict(findings.ignored),
        "unreported_calls": findings.unreported_calls,
        "unreported_stops": service.unreported_stop_ids(),
        "notes": findings.notes,
        "overall": figures_row(service.overall),
        "stops": {
            stop_id: {"name": stop_name(line, stop_id), **figures_row(service.by_stop[stop_id])}
            for stop_id in stops_in_order(service)
        },
        "hours": {
            f"{hour:02}": figures_row(service.by_hour[hour]) for hour in hours_in_order(service)
        },
        "strategies": {name: use_row(use) for name, use in findings.commands.items()},
        "differences": {name: difference_row(each) for name, each in findings.differences.items()},
    }


def predictions_data(score: PredictionScore) -> dict[str, object]:
    ranges = [
        each._asdict() | {"predictions": share.count, "right_share": share.value}
        for each, share in score.shares.items()
    ]
    return {"score": score.overall, "ranges": ranges}


def predictions_table(score: PredictionScore) -> Table:
    rows = [
        (
            f"{each.from_s // 60} to {each.to_s // 60}",
            each.early_s,
            each.late_s,
            share.count,
            share.value and round(share.value, 3),
        )
        for each, share in score.shares.items()
    ]
    overall = "none" if score.overall is None else f"{score.overall:.3f}"
    columns = ("Minutes to go", "May be early, s", "May be late, s", "Predictions", "Right")
    return Table(f"Predicted arrivals, which score {overall}", columns, rows)


def findings_blocks(findings: Findings) -> Iterator[Block]:
    if findings.service.by_stop:
        yield from stops_tables(findings.service)
        yield hours_table(findings.service)
    yield uses_table("Commands that would have been sent", findings.commands)
    yield from difference_tables(findings)
    yield from dropped_tables(findings)
    yield from findings.notes
    yield headline(findings)


def difference_tables(findings: Findings) -> Iterator[Table]:
    if rows := {name: difference_row(each) for name, each in findings.differences.items()}:
        yield keyed_table(f"Differences from {next(iter(findings.commands))}", "strategy", rows)


def dropped_tables(findings: Findings) -> Iterator[Table]:
    if findings.rejected:
        rows = [(why, n, findings.examples.get(why)) for why, n in findings.rejected.most_common()]
        yield Table("Not used", ("Reason", "Count", "Example"), rows)
    if findings.ignored:
        yield Table("Not this line's inputs", ("Reason", "Count"), findings.ignored.most_common())


def headline(findings: Findings) -> str:
    line, dates, overall = findings.line, findings.dates, findings.service.overall.figures()
    when = f", {dates[0]}" if dates else ""
    if len(dates) > 1:
        when += f" to {dates[-1]}"
    text = f"{line.name or line.id}{when}: {findings.messages:,} messages, {overall.calls:,} calls."
    if overall.mean_wait_s is not None:
        text += f" The mean wait was {overall.mean_wait_s:.0f} s."
    if overall.punctual_percent is not None:
        text += (
            f" {overall.punctual_percent:.0f} % of calls were within "
            f"{line.regulation.punctual_s:g} s of their time."
        )
    if findings.unreported_calls:
        text += (
            f" Trains passed {findings.unreported_calls:,} stops with no report of a call; where "
            "other trains were reported, that makes two headways look like one."
        )
    return text
