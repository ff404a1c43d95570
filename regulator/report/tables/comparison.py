"""A comparison as tables, as verdicts and as JSON data."""

from typing import Any

from regulator.files.table_data import Table
from regulator.indicators.measures import Measures
from regulator.report.verdicts import (
    EARLINESS,
    ENERGY,
    EXCESS_WAIT,
    JOURNEY,
    LATENESS,
    LEFT_BEHIND,
    NET_ENERGY,
    PUNCTUALITY,
    Change,
    Verdicts,
)
from simulators.compare.comparison import Comparison, Estimate
from simulators.compare.trial import YARDSTICK

# Each measure's heading and decimals.
HEADINGS = {
    "journey_s": ("Journey, s", 1),
    "passenger_wait_s": ("Of which waiting, s", 1),
    "ride_s": ("Of which riding, s", 1),
    "excess_wait_s": ("Excess wait, s", 2),
    "mean_wait_s": ("Mean wait, s", 1),
    "lateness_s": ("Lateness, s", 1),
    "earliness_s": ("Earliness, s", 1),
    "deviation_s": ("Deviation from the timetable, s", 1),
    "punctuality_percent": ("Punctuality, %", 1),
    "headway_variation": ("Headway variation", 3),
    "trip_time_s": ("Trip time, s", 0),
    "left_behind_passengers": ("Left behind, passengers", 0),
    "recovery_s": ("Time to recover, s", 0),
    "energy_kwh": ("Traction energy, kWh", 0),
    "net_energy_kwh": ("Net of regeneration, kWh", 0),
}
_COMPARED = (
    *("journey_s", "energy_kwh", "net_energy_kwh", "lateness_s", "earliness_s"),
    *("deviation_s", "excess_wait_s", "trip_time_s"),
)
_JUDGED = {
    "journey_s": JOURNEY,
    "energy_kwh": ENERGY,
    "net_energy_kwh": NET_ENERGY,
    "excess_wait_s": EXCESS_WAIT,
    "lateness_s": LATENESS,
    "earliness_s": EARLINESS,
    "punctuality_percent": PUNCTUALITY,
    "left_behind_passengers": LEFT_BEHIND,
}
# The honest one to beat: it is what a control centre with any regulation at all has.
_USUAL_BASELINE = "timetable"


def baseline_of(comparison: Comparison) -> str:
    return _USUAL_BASELINE if _USUAL_BASELINE in comparison.days else next(iter(comparison.days))


def comparison_tables(comparison: Comparison) -> list[Table]:
    names, baseline = list(comparison.days), baseline_of(comparison)
    interval = ", with 95 % intervals" if len(comparison.seeds) > 1 else ""
    means = [
        [heading, *(_text(comparison.estimate(name, measure), decimals) for name in names)]
        for measure, (heading, decimals) in HEADINGS.items()
    ]
    tables = [Table(f"Simulated means{interval}", ["Measure", *names], means)]
    if others := [name for name in names if name != baseline]:
        changes = [
            [HEADINGS[key][0], *(_change_text(comparison, name, baseline, key) for name in others)]
            for key in _COMPARED
        ]
        title = f"Difference from {baseline}{interval}, and the ratio to it"
        tables.append(Table(title, ["Measure", *others], changes))
    return tables


def comparison_verdicts(comparison: Comparison, baseline: str) -> Verdicts:
    changes = {
        name: [
            Change(
                measure,
                comparison.estimate(baseline, key).mean,
                *comparison.difference(name, baseline, key),
            )
            for key, measure in _JUDGED.items()
        ]
        for name in comparison.days
        if name != baseline
    }
    return Verdicts(f"“{baseline}”", changes)


def rivals_of(comparison: Comparison, strategy: str) -> list[str]:
    """The others that it is most worth holding against, the baseline first.

    `timetable-split` shows what is gained beyond shorter dwells, and `fixed` changes no level.
    """
    others = [name for name in comparison.days if name != strategy]
    wanted = dict.fromkeys((baseline_of(comparison), "timetable-split", "fixed"))
    return [name for name in wanted if name in others] or others[:1]


def verdict_sentences(comparison: Comparison, strategy: str) -> list[str]:
    """One for each of its rivals, in their order."""
    return [
        (Verdicts.in_brief if index else Verdicts.in_words)(
            comparison_verdicts(comparison, rival), strategy
        )
        for index, rival in enumerate(rivals_of(comparison, strategy))
    ]


def dispatch_blocks(effect: Comparison) -> list[str | Table]:
    """What dispatch adds, from one strategy's days without it and with it."""
    [verdict] = verdict_sentences(effect, list(effect.days)[-1])
    return [*comparison_tables(effect), verdict]


def fallback_sentences(comparison: Comparison) -> list[str]:
    """A warning for each strategy that failed on some call."""
    return [
        f"“{name}” failed on {count:,.0f} commands over these days, and "
        f"{'the fuzzy rules or ' * (name in ('predictive', YARDSTICK))}the fixed table stood in. "
        "Its figures include those."
        for name, days in comparison.days.items()
        if (count := sum(day.fallback_commands for day in days))
    ]


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    baseline = baseline_of(comparison)
    strategies = {}
    for name in comparison.days:
        estimates = {measure: comparison.estimate(name, measure) for measure in Measures._fields}
        ratios = {measure: comparison.ratio(name, baseline, measure) for measure in _COMPARED}
        strategies[name] = {
            **{measure: round(estimate.mean, 4) for measure, estimate in estimates.items()},
            "margins_95": {measure: estimate.margin for measure, estimate in estimates.items()},
            "ratios": {measure: ratio and ratio.mean for measure, ratio in ratios.items()},
            "differences": {
                measure: round(comparison.difference(name, baseline, measure).mean, 4)
                for measure in _COMPARED
            },
        }
    return {"seeds": list(comparison.seeds), "baseline": baseline, "strategies": strategies}


def _change_text(comparison: Comparison, strategy: str, baseline: str, measure: str) -> str:
    """Such as "+6.1 ± 0.4 (×1.007)"."""
    text = _text(comparison.difference(strategy, baseline, measure), HEADINGS[measure][1], "+")
    ratio = comparison.ratio(strategy, baseline, measure)
    return f"{text} (×{ratio.mean:.3f})" if ratio and ratio.mean >= 0 else text


def _text(estimate: Estimate, decimals: int, sign: str = "") -> str:
    margin = "" if estimate.margin is None else f" ± {estimate.margin:,.{decimals}f}"
    return f"{estimate.mean:{sign}z,.{decimals}f}{margin}"
