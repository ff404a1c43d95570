"""Dispatch with drivers, and the predictions' scores, on six real days in Boston.

Run it as `python -m benchmarks.six_days dispatch [SEEDS [FIRST_SEED]]`, or with `predictions`.
docs/dispatch.md and docs/predictions.md have the methods.
"""

import sys
from functools import cache
from statistics import fmean
from unittest.mock import patch

import numpy as np

from regulator.formats.line_folder import load_line
from simulators.compare.workers import run_all, workers
from simulators.replay.logs import Request, open_log
from simulators.replay.prediction_score import score_predictions
from simulators.what_if import dispatched
from simulators.what_if.logged_trips import complete_trips
from tests.support.lines import REAL_DAYS, imported
from tests.support.needs import shared_data

# Trains begin to turn short at 18:00 on this day, and the method runs every trip whole.
_HOURS = {"blue-2014-02-04": (6.5, 18)}


def opened(name):
    line = load_line(imported(name))
    return line, open_log(shared_data(REAL_DAYS[name]), Request(line, ["fixed"]))


@cache
def logged_day(name):
    line, log = opened(name)
    day = log.replay(None, lambda _: None).day
    return line, day, complete_trips(line, day)


def changes_s(task):
    """The change from the logged day in the mean passenger's wait, ride and cost."""
    name, seed = task
    line, day, trips = logged_day(name)
    logged, ran = (
        dispatched.as_logged(day, trips),
        dispatched.dispatched_day(line, day, trips, seed),
    )
    with patch.object(dispatched, "HOURS", _HOURS.get(name, dispatched.HOURS)):
        old, new = (dispatched.passenger_times(line, each, logged) for each in (logged, ran))
    return new.wait_s - old.wait_s, new.ride_s - old.ride_s, new.cost_s - old.cost_s


def shares_right(name):
    line, log = opened(name)
    score = score_predictions(line, log.messages(lambda _: None), "metro")
    return [*(share.value for share in score.shares.values()), score.overall]


def dispatch(executor, seed_count=6, first_seed=10):
    seeds = range(first_seed, first_seed + seed_count)
    tasks = [(name, seed) for name in REAL_DAYS for seed in seeds]
    results = np.reshape(run_all(executor, changes_s, tasks, lambda _: None), (-1, seed_count, 3))
    for name, day in [*zip(REAL_DAYS, results, strict=True), ("mean", results.mean(0))]:
        print("{}: wait {:+.1f} s, ride {:+.1f} s, cost {:+.1f} s".format(name, *day.mean(0)))
    error_s = results.mean(0)[:, 2].std(ddof=1) / seed_count**0.5
    print(f"standard error of the mean cost, over seeds: {error_s:.1f} s")


def predictions(executor):
    results = run_all(executor, shares_right, list(REAL_DAYS), lambda _: None)
    for name, shares in zip(REAL_DAYS, results, strict=True):
        print(name, *(f"{share:.3f}" for share in shares))
    print(f"mean {fmean(shares[-1] for shares in results):.3f}")


if __name__ == "__main__":
    with workers(None, None) as pool:
        {"dispatch": dispatch, "predictions": predictions}[sys.argv[1]](
            pool, *map(int, sys.argv[2:])
        )
