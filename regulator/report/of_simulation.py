"""The report on a comparison: every seed in its figures, and the first seed's day in detail."""

from collections.abc import Iterable, Iterator, Mapping

from regulator.charts.page import Folded, KeyFigure, Summary
from regulator.files.table_data import Table
from regulator.formats.line_folder.folder import Folder
from regulator.report import figures
from regulator.report.contents import Report, Running, featured_strategy, line_notes
from regulator.report.first_day import FirstDay
from regulator.report.tables.comparison import (
    HEADINGS,
    baseline_of,
    comparison_tables,
    comparison_verdicts,
    dispatch_blocks,
    fallback_sentences,
    rivals_of,
    verdict_sentences,
)
from regulator.report.verdicts import LEAST_UNTESTED_PERCENT, glossary
from simulators.compare.comparison import Comparison
from simulators.compare.trial import Trial
from simulators.scenario.file import Scenario

_KEY_MEASURES = ("journey_s", "energy_kwh", "net_energy_kwh", "lateness_s", "earliness_s")


def simulation_report(
    folder: Folder,
    trial: Trial,
    title: str,
    comparison: Comparison,
    dispatch_effect: Comparison | None,
    days: Mapping[str, FirstDay],
    overrides: Iterable[str],
) -> Report:
    line, featured = trial.line, featured_strategy(trial.line, list(days))
    runs = {name: day.running(trial, name) for name, day in days.items()}
    date, count = days[featured].calls.date, len(comparison.seeds)
    scope = (
        f"{title.rstrip('.')}. Every figure is simulated, over {count} day{'s' * (count > 1)} on "
        f"the timetable of {date}.{' Dispatch is on for each strategy.' * bool(line.dispatch)}"
    )
    return Report(
        title=f"{line.name or line.id}: a simulated comparison",
        summary=_summary(scope, comparison, featured, runs[featured]),
        subject=runs[featured],
        commands={name: day.commands for name, day in days.items()},
        commands_source=f"sent on the first simulated day (seed {trial.seed})",
        side_by_side=list(_side_by_side(comparison, dispatch_effect, featured)),
        assumed={
            "Assumed in the scenario": [*overrides, *_assumed(trial.scenario)],
            f"Incidents on the first day (seed {trial.seed})": days[featured].incidents,
            **line_notes(folder, date),
        },
        regularity={name: each.service for name, each in runs.items()},
    )


def _summary(scope: str, comparison: Comparison, featured: str, first_day: Running) -> Summary:
    if rivals := rivals_of(comparison, featured):
        verdicts = comparison_verdicts(comparison, rivals[0])
        return Summary(
            scope,
            [verdicts.in_words(featured)],
            list(verdicts.key_figures(featured)),
            figures.journey_and_energy(verdicts),
        )
    key_figures = []
    for key in _KEY_MEASURES:
        heading, decimals = HEADINGS[key]
        value = f"{comparison.estimate(featured, key).mean:,.{decimals}f}"
        key_figures.append(KeyFigure(heading, value, f"Under “{featured}”"))
    verdict = "No other strategy was run, so nothing here shows a gain or a loss."
    return Summary(scope, [verdict], key_figures, figures.wait_by_hour(first_day))


def _side_by_side(
    comparison: Comparison, dispatch_effect: Comparison | None, featured: str
) -> Iterator[str | Table | Folded]:
    yield glossary(comparison.days, has_dispatch=dispatch_effect is not None)
    yield from fallback_sentences(comparison)
    if len(comparison.days) > 1:
        yield from verdict_sentences(comparison, featured)[1:]
        yield comparison_verdicts(comparison, baseline_of(comparison)).scorecard()
        yield _certainty(comparison)
    yield Folded("Tables of every measure", comparison_tables(comparison))
    if dispatch_effect:
        *tables, verdict = dispatch_blocks(dispatch_effect)
        yield verdict
        yield Folded("Tables without dispatch and with it", tables)


def _certainty(comparison: Comparison) -> str:
    if len(comparison.seeds) == 1:
        return (
            "Only one day was run, which gives no confidence interval: any difference may be luck, "
            f"and one under {LEAST_UNTESTED_PERCENT} % is not taken as clear."
        )
    return (
        f"Each strategy met the same {len(comparison.seeds)} days, which differ by chance. A "
        "difference is clear only if it is larger than its 95 % interval, given after ±, and with "
        "few days a real one may not show."
    )


def _assumed(scenario: Scenario) -> Iterator[str]:
    noise, feed = scenario.noise, scenario.feed
    yield f"Demand is {100 * scenario.demand_factor:g} % of the line's usual."
    yield (
        f"Runs vary by {noise.run_sd_s:g} s and boarding by {noise.boarding_sd_s:g} s (standard "
        f"deviations). Doors are held at {noise.held_door_percent:g} % of calls, for "
        f"{noise.held_door_mean_s:g} s on average."
    )
    yield (
        f"Messages take {feed.delay_mean_s:g} s on average, and {feed.loss_percent:g} % are lost. "
        f"Crowding on platforms is {'' if feed.has_flow else 'not '}reported."
    )
    for table, meaning in (
        (scenario.irregularity, "The service differs from the timetable"),
        (scenario.world, "The railway differs from the line folder"),
    ):
        if settings := table.model_dump(exclude_defaults=True):
            yield f"{meaning}: {', '.join(f'{key} = {n:g}' for key, n in settings.items())}."
