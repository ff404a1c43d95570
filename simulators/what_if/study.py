"""Reproduces a logged day in the simulator, and then runs it again under each strategy."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

from regulator.control.controller import Outcome
from regulator.errors import InputError
from regulator.files.source import Progress
from regulator.indicators.calls import DayOfCalls
from regulator.indicators.commands import CommandUse
from regulator.line.model import Line
from simulators.closed_loop import simulate
from simulators.compare.workers import run_all
from simulators.railway.engine import run_railway
from simulators.scenario.day import Day
from simulators.what_if.assumptions import assumptions
from simulators.what_if.dispatched import DispatchResult, compare_with_logged
from simulators.what_if.limits import with_achieved_limits
from simulators.what_if.logged_trips import complete_trips
from simulators.what_if.rebuild import deduct_boarding, rebuild_day, with_usual_times
from simulators.what_if.suggestions import Suggestions, suggest_settings
from simulators.what_if.versions import Version, logged_version, simulated_version

# Each pass moves the trains a little, and so changes how many passengers the next one finds.
_BOARDING_PASSES = 3


@dataclass(frozen=True)
class WhatIf:
    logged: Version
    reproduced: Version  # no commands, and every logged disturbance
    starts_only: Version  # no commands, the logged starts, and the day's usual times after them
    strategies: Mapping[str, Version]
    dispatch: DispatchResult | None  # None if no passenger could have travelled
    assumed: Sequence[str]
    suggestions: Suggestions


def what_if(
    line: Line,
    logged: DayOfCalls,
    strategies: Sequence[str],
    executor: Executor,
    progress: Progress,
) -> WhatIf:
    logged_trips = complete_trips(line, logged)
    as_logged = logged_version(line, logged.date, logged_trips) if logged_trips else None
    if as_logged is None or not as_logged.service.overall.headways.mean_wait_s:
        raise InputError(
            f"--what-if needs two trips that pass the same stops, and {logged.date} has none"
        )
    rebuilt = rebuild_day(
        with_achieved_limits(replace(line, dispatch=None), logged_trips), logged.date, logged_trips
    )
    day = rebuilt.day
    for _ in range(_BOARDING_PASSES):
        deduct_boarding(day, _unregulated(day))
    dispatched = executor.submit(compare_with_logged, day, line.dispatch)

    measured = partial(simulated_version, line, logged_trips)
    # Last first, since `predictive` is listed last and takes the longest.
    runs = run_all(executor, partial(_regulated, day), strategies[::-1], progress)[::-1]
    versions = {name: measured(*run) for name, run in zip(strategies, runs, strict=True)}
    return WhatIf(
        as_logged,
        measured(_unregulated(day)),
        measured(_unregulated(with_usual_times(day))),
        versions,
        dispatched.result(),
        assumptions(line, logged, logged_trips, rebuilt),
        suggest_settings(line, logged),
    )


def _regulated(day: Day, strategy: str) -> tuple[DayOfCalls, CommandUse]:
    record = simulate(day, strategy)
    return record.calls, CommandUse.of(record.commands)


def _unregulated(day: Day) -> DayOfCalls:
    """Run the day with no commands. Even `fixed` holds a train at its first stop until its time."""
    return run_railway(day, lambda subject_id, message, now_s: Outcome())
