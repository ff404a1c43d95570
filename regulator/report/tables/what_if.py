"""A what-if run as JSON, and as paragraphs and tables. The reproduction always comes first."""

from collections.abc import Iterator

from regulator.files.table_data import Cell, Table
from regulator.indicators.measures import mean_earliness_s, mean_lateness_s
from regulator.indicators.tally import Tally
from regulator.report.contents import featured_strategy
from regulator.report.tables.names import direction_name, stop_name
from regulator.report.tables.replay import Block
from regulator.report.tables.service import keyed_table, rounded, stops_by_direction, stops_in_order
from regulator.report.verdicts import (
    EARLINESS,
    ENERGY,
    JOURNEY,
    LATENESS,
    MEAN_WAIT,
    NET_ENERGY,
    PUNCTUALITY,
    Change,
    Measure,
    Verdicts,
)
from simulators.what_if.dispatched import DRIVERS
from simulators.what_if.study import WhatIf
from simulators.what_if.versions import Version

TOLERANCE_PERCENT = 5.0

_Row = dict[str, Cell]


def what_if_data(study: WhatIf) -> dict[str, object]:
    return {
        "date": study.logged.day.date.isoformat(),
        "reproduction": {**_overall(study), "stops": _by_stop(study)},
        "warnings": list(warnings(study)),
        "logged": _row(study.logged, study),
        "reproduced": _row(study.reproduced, study),
        "strategies": {name: _row(each, study) for name, each in study.strategies.items()},
        "dispatch": _dispatch_rows(study),
        "assumed": study.assumed,
        "suggestions": study.suggestions._asdict(),
    }


def what_if_blocks(study: WhatIf) -> Iterator[Block]:
    yield from reproduction_tables(study)
    yield reproduction_text(study)
    yield "Assumed:" + "".join(f"\n- {assumption}" for assumption in study.assumed)
    yield "To write what this log teaches into the line folder, run `regulator calibrate`."
    yield from dispatch_blocks(study)
    yield versions_table(study)
    yield from (f"Warning: {warning}" for warning in warnings(study))
    featured = featured_strategy(study.logged.service.line, list(study.strategies))
    yield what_if_verdicts(study).in_words(featured)


def what_if_verdicts(study: WhatIf) -> Verdicts:
    base = _values(study.reproduced)
    values = {name: _values(version) for name, version in study.strategies.items()}
    changes = {
        name: [Change(measure, base[measure], each[measure] - base[measure]) for measure in base]
        for name, each in values.items()
    }
    return Verdicts("the day as it ran", changes)


def _values(version: Version) -> dict[Measure, float]:
    """Those that this version of the day shows."""
    figures = version.service.overall.figures()
    delays_s = [call.delay_s for _, call in version.day.calls() if call.delay_s is not None]
    values = {
        JOURNEY: version.journey_s,
        ENERGY: version.energy_kwh,
        NET_ENERGY: version.net_energy_kwh,
        MEAN_WAIT: figures.mean_wait_s,
        LATENESS: mean_lateness_s(delays_s) if delays_s else None,
        EARLINESS: mean_earliness_s(delays_s) if delays_s else None,
        PUNCTUALITY: figures.punctual_percent,
    }
    return {measure: value for measure, value in values.items() if value is not None}


def dispatch_blocks(study: WhatIf) -> Iterator[Block]:
    if rows := _dispatch_rows(study):
        yield (
            "The day is run twice more with the same drivers, who start "
            f"{DRIVERS.late_start_mean_s:g} s late on average, and "
            f"{DRIVERS.very_late_start_percent:g} % of them minutes later still: from its logged "
            f"starts, and under dispatch and {study.logged.service.line.regulation.strategy}. "
            "Dispatch may start a trip once its train has turned, and up to early_s before it "
            "was logged to. Passengers travel between all stations alike, come at random and "
            "wait until the departure. This is one draw of late drivers, and another may differ "
            "by a few seconds."
        )
        yield keyed_table("What if: dispatch, simulated", "day", rows)


def _dispatch_rows(study: WhatIf) -> dict[str, _Row]:
    if study.dispatch is None:
        return {}
    logged_kwh = study.dispatch.logged.energy_kwh
    return {
        name: {
            "mean_wait_s": rounded(day.times.wait_s),
            "mean_ride_s": rounded(day.times.ride_s),
            "wait_plus_half_ride_s": rounded(day.times.cost_s),
            "energy_change_percent": _change_percent(logged_kwh, day.energy_kwh),
            "starts_off_timetable_s": rounded(day.starts_off_s),
        }
        for name, day in study.dispatch._asdict().items()
    }


def reproduction_tables(study: WhatIf) -> Iterator[Table]:
    logged, simulated = study.logged.service, study.reproduced.service
    for way, stop_ids in stops_by_direction(logged).items():
        rows = {
            stop_id: {
                "name": stop_name(logged.line, stop_id),
                **_agreement(
                    *(each.by_stop_and_direction[stop_id, way] for each in (logged, simulated))
                ),
            }
            for stop_id in stop_ids
        }
        yield keyed_table(
            f"Reproduction by stop {direction_name(logged.line, way)}", "stop_id", rows
        )


def versions_table(study: WhatIf) -> Table:
    versions = {"(as logged)": study.logged, "(reproduced)": study.reproduced, **study.strategies}
    rows = {name: _row(version, study) for name, version in versions.items()}
    return keyed_table("What if: simulated, with changes from the reproduction", "strategy", rows)


def reproduction_text(study: WhatIf) -> str:
    row = _overall(study)
    return (
        f"What if, on {study.logged.day.date}. With no commands, the simulator's mean wait is "
        f"{row['simulated_mean_wait_s']} s and the log's is {row['logged_mean_wait_s']} s "
        f"({row['error_percent']:+} %). Most of that agreement is by construction, since the "
        "simulator is given each trip's start, dwells and runs: it shows that the day was rebuilt "
        "soundly, and not that the simulator can predict. Given only the starts and the day's "
        f"usual times, it gives {row['starts_only_mean_wait_s']} s "
        f"({row['starts_only_error_percent']:+} %)."
    )


def warnings(study: WhatIf) -> Iterator[str]:
    if _is_off(_overall(study)):
        yield (
            f"The simulator misses the logged mean wait by more than {TOLERANCE_PERCENT:g} %, so "
            "do not rely on the comparison. Check min_headway_s, turn_back_s and the section "
            "lengths in line.toml, and whether the log has gaps."
        )
    if off := [stop_id for stop_id, row in _by_stop(study).items() if _is_off(row)]:
        yield f"The mean wait is over {TOLERANCE_PERCENT:g} % out at {', '.join(off)}."


def _is_off(row: _Row) -> bool:
    error_percent = row["error_percent"]
    return isinstance(error_percent, float) and abs(error_percent) > TOLERANCE_PERCENT


def _overall(study: WhatIf) -> _Row:
    logged, starts_only = study.logged.service.overall, study.starts_only.service.overall
    return _agreement(logged, study.reproduced.service.overall) | {
        "starts_only_mean_wait_s": rounded(starts_only.headways.mean_wait_s),
        "starts_only_error_percent": _wait_change_percent(logged, starts_only),
    }


def _by_stop(study: WhatIf) -> dict[str, _Row]:
    logged, simulated = study.logged.service, study.reproduced.service
    return {
        stop_id: {
            "name": stop_name(logged.line, stop_id),
            **_agreement(logged.by_stop[stop_id], simulated.by_stop[stop_id]),
        }
        for stop_id in stops_in_order(logged)
    }


def _agreement(logged: Tally, simulated: Tally) -> _Row:
    return {
        "logged_mean_wait_s": rounded(logged.headways.mean_wait_s),
        "simulated_mean_wait_s": rounded(simulated.headways.mean_wait_s),
        "error_percent": _wait_change_percent(logged, simulated),
    }


def _row(version: Version, study: WhatIf) -> _Row:
    figures, base = version.service.overall.figures().rounded(), study.reproduced
    wait_change = _wait_change_percent(base.service.overall, version.service.overall)
    values, journey_s = _values(version), version.journey_s
    return {
        "journey_s": rounded(journey_s),
        "journey_change_s": rounded(journey_s and base.journey_s and journey_s - base.journey_s),
        "energy_change_percent": _change_percent(base.energy_kwh, version.energy_kwh),
        "net_energy_change_percent": _change_percent(base.net_energy_kwh, version.net_energy_kwh),
        "lateness_s": rounded(values.get(LATENESS)),
        "earliness_s": rounded(values.get(EARLINESS)),
        "mean_wait_s": figures.mean_wait_s,
        "wait_change_percent": None if version is study.logged else wait_change,
        "excess_wait_s": figures.excess_wait_s,
        "headway_variation": figures.headway_variation,
        "bunched_percent": figures.bunched_percent,
        "punctual_percent": figures.punctual_percent,
        "delay_mean_s": figures.delay_mean_s,
        "trip_time_s": rounded(version.trip_time_s),
    }


def _wait_change_percent(before: Tally, after: Tally) -> float | None:
    return _change_percent(before.headways.mean_wait_s, after.headways.mean_wait_s)


def _change_percent(before: float | None, after: float | None) -> float | None:
    return rounded(100 * (after / before - 1)) if before and after is not None else None
