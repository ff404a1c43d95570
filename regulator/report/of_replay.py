"""The report on a log, and on what the strategies would have made of one of its days."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from regulator.charts.page import Folded, KeyFigure, Summary
from regulator.files.table_data import Table
from regulator.formats.line_folder.folder import Folder
from regulator.indicators.service import ServiceIndicators
from regulator.report import figures
from regulator.report.contents import Report, Running, featured_strategy, line_notes
from regulator.report.sentences import duration, slow_sections, timekeeping, waiting
from regulator.report.tables.names import section_name
from regulator.report.tables.replay import difference_tables, dropped_tables
from regulator.report.tables.what_if import (
    dispatch_blocks,
    reproduction_tables,
    reproduction_text,
    versions_table,
    warnings,
    what_if_verdicts,
)
from regulator.report.verdicts import LEAST_UNTESTED_PERCENT, glossary
from simulators.replay.recorder import Findings
from simulators.what_if.study import WhatIf

_LOGGED = "As logged"
_NO_BENEFIT = (
    "A replay cannot move the recorded trains, so it shows no benefit from regulation, and no "
    "harm. To estimate either, run it again with --what-if."
)


def replay_report(folder: Folder, log: Path, findings: Findings, study: WhatIf | None) -> Report:
    line, day, service = findings.line, findings.day, findings.service
    subject = Running(_LOGGED, day, service, _LOGGED.lower()) if day else None
    scope = " ".join(_about_log(log, findings))
    summary = Summary(scope, ["No train called at a stop of this line, so nothing was measured."])
    if subject:
        verdict = f"{next(waiting(service))} {timekeeping(service)}"
        key_figures = list(_key_figures(service))
        summary = Summary(scope, [verdict], key_figures, figures.wait_by_hour(subject))
    report = Report(
        title=f"{line.name or line.id}: {_period(findings)}",
        summary=summary,
        subject=subject,
        commands=findings.commands,
        commands_source="that would have been sent",
        about_commands=[_NO_BENEFIT, *difference_tables(findings)],
        side_by_side=[],
        assumed={
            "About the log": findings.notes,
            **line_notes(folder, day.date if day else line.timetable.usual_day()),
        },
        dropped=list(map(_reasons_in_words, dropped_tables(findings))),
    )
    return _with_what_if(report, scope, study) if study else report


def _key_figures(service: ServiceIndicators) -> Iterator[KeyFigure]:
    overall, line = service.overall.figures(), service.line
    if overall.mean_wait_s is not None:
        planned_s = service.overall.planned.mean_wait_s
        note = (
            f"{duration(planned_s)} if run as planned" if planned_s else "No plan to compare with"
        )
        yield KeyFigure("Mean wait", duration(overall.mean_wait_s), note)
    if overall.punctual_percent is not None:
        note = f"Of calls, within {duration(line.regulation.punctual_s)} of their time"
        yield KeyFigure("Punctual", f"{overall.punctual_percent:.0f} %", note)
    if overall.bunched_percent is not None:
        note = "Of gaps, under half the planned one"
        yield KeyFigure("Bunched", f"{overall.bunched_percent:.0f} %", note)
    for pair, over_s in slow_sections(service)[:1]:
        yield KeyFigure(
            "Slowest section, over its plan", f"+{duration(over_s)}", section_name(line, pair)
        )


def _period(findings: Findings) -> str:
    if not findings.dates:
        return "no calls in the log"
    first, last = findings.dates[0], findings.dates[-1]
    if first == last:
        return f"{first:%A} {first.day} {first:%B %Y}"
    return f"{first.day} {first:%B %Y} to {last.day} {last:%B %Y}"


def _about_log(log: Path, findings: Findings) -> Iterator[str]:
    calls, days = findings.service.overall.calls, len(set(findings.dates))
    yield f"The log {log.resolve().name} records {calls:,} calls by trains at this line's stops."
    if findings.day and days > 1:
        yield f"The figures cover its {days} days, and the train graph shows {findings.day.date}."
    if dropped := findings.rejected.total():
        yield f"{dropped:,} of its records could not be used: the last section says why."
    if findings.unreported_calls:
        yield (
            f"{findings.unreported_calls:,} more calls went unreported, which can make waits look "
            "longer than they were."
        )


def _reasons_in_words(table: Table) -> Table:
    rows = [(str(reason).replace("_", " "), *rest) for reason, *rest in table.rows]
    return replace(table, rows=rows)


def _with_what_if(report: Report, scope: str, study: WhatIf) -> Report:
    verdicts, day = what_if_verdicts(study), study.logged.day.date
    featured = featured_strategy(study.logged.service.line, list(study.strategies))
    drawn = study.strategies[featured]
    versions = {_LOGGED: study.logged, **study.strategies}
    method = (
        f"The day of {day} was rebuilt in a simulator as it ran, and then run again with trains "
        "that obey each strategy. One day gives no confidence interval, so another day may "
        f"differ, and a change under {LEAST_UNTESTED_PERCENT} % is not taken as clear."
    )
    dispatch = list(dispatch_blocks(study))
    return replace(
        report,
        summary=Summary(
            f"{scope} The changes below are simulated, on this one day.",
            [verdicts.in_words(featured), *(f"Warning: {text}" for text in warnings(study))],
            list(verdicts.key_figures(featured)),
            figures.journey_and_energy(verdicts),
        ),
        commands={name: version.commands for name, version in study.strategies.items()},
        commands_source=f"sent in the simulation of {day}",
        about_commands=(),
        side_by_side=[
            method,
            glossary(study.strategies),
            verdicts.scorecard(),
            Folded("Table of every measure", [versions_table(study)]),
            *([Folded("With dispatch", dispatch)] if dispatch else []),
            Folded(
                "How well the day was rebuilt",
                [reproduction_text(study), *reproduction_tables(study)],
            ),
        ],
        assumed={"Assumed in the what-if run": study.assumed, **report.assumed},
        regularity={name: version.service for name, version in versions.items()},
        overlay=Running(f"Simulated under {featured}", drawn.day, drawn.service, "simulated"),
    )
