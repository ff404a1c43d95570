"""Six real days in Boston, rerun under the regulator and under simple laws.

`python -m benchmarks.six_days table [CONTROL]...` prints the changes from each logged day.
`python -m benchmarks.six_days curve --out FILE.html` draws them as the price of energy moves.
`python -m benchmarks.six_days predictions` scores the predictions.
docs/real-days.md and docs/predictions.md have the methods.
"""

import argparse
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks import laws, logged_day, mattapan
from regulator.charts.basic import lines
from regulator.charts.page import write_page
from regulator.control.controller import Controller
from regulator.formats.line_folder.folder import open_folder
from regulator.formats.line_folder.learned import with_fits
from regulator.indicators.measures import energy_kwh
from regulator.line.model import Dispatch
from simulators.compare.workers import run_all, workers
from simulators.replay.calibration import calibrate
from simulators.replay.logs import Request, open_log
from simulators.replay.prediction_score import score_predictions
from simulators.what_if import dispatched
from simulators.what_if.logged_trips import complete_trips
from tests.support.lines import REAL_DAYS, imported
from tests.support.needs import shared_data

# Trains begin to turn short at 18:00 on this day, and the method runs every trip whole.
_HOURS = {"blue-2014-02-04": (6.5, 18)}
_LOGS = REAL_DAYS | {"mattapan": mattapan.LOG}
_FIGURES = "wait {:+.1f} s, ride {:+.1f} s, cost {:+.1f} s, energy {:.3f}, starts off by {:.0f} s"


@dataclass(frozen=True)
class Control:
    strategy: str = "fuzzy"  # or one of the laws: `starts`, `terminal-law` or `priced-law`
    has_dispatch: bool = True
    has_ato: bool = True
    has_own_tables: bool = False  # the import's, in place of the assumed ones
    is_fitted: bool = False  # the dwell limits that `calibrate` fits to the day
    is_polled: bool = False  # trains report only every 30 s
    price: float | None = None  # the priced law's, or a multiple of the default price of energy


CONTROLS = {
    "timetable alone": Control("starts", has_ato=False),
    "terminal law": Control("terminal-law", has_ato=False),
    "two laws": Control("priced-law", price=2.0),
    "drivers": Control(has_ato=False),
    "no dispatch": Control(has_dispatch=False),
    "default": Control(),
    "no rules": Control("priced"),
    "polled": Control(is_polled=True),
    "fitted": Control(is_fitted=True),
    "own tables": Control(has_own_tables=True),
}


def opened(name):
    folder = open_folder(mattapan.imported() if name == "mattapan" else imported(name))
    return folder, open_log(shared_data(_LOGS[name]), Request(folder.line, ["fixed"]))


@cache
def logged(name, *, is_fitted=False):
    folder, log = opened(name)
    line, day = folder.line, log.replay(None, lambda _: None).day
    if is_fitted:
        fits = calibrate(folder, lambda: log.messages(lambda _: None), "metro").fits
        line = with_fits(line, fits, folder.written, folder.supplied)
    return line, day, complete_trips(line, day)


def regulator_for(control, line, day, trips):
    if control.strategy == "starts":
        return laws.by_timetable(line, day.date)
    if control.strategy == "terminal-law":
        return laws.TerminalLaw(line, trips)
    if control.strategy == "priced-law":
        return laws.PricedLaw(line, trips, control.price)
    if control.price is not None:
        line = line.with_regulation(energy_price_s=control.price * line.prices.usual_energy_price_s)
    dispatch = Dispatch(has_ato=control.has_ato) if control.has_dispatch else None
    return Controller(replace(line, dispatch=dispatch), control.strategy).handle


def changes(task):
    """The changes in wait, ride and cost, the ratio of energy, and how far starts are off time."""
    name, control, seed = task
    line, day, trips = logged(name, is_fitted=control.is_fitted)
    if not control.has_own_tables:
        line = replace(line, sections=logged_day.assumed_tables(line, trips))
    regulate = regulator_for(control, line, day, trips)
    before = logged_day.as_logged(day, trips, line.sections)
    world = {"has_ato": control.has_ato, "is_polled": control.is_polled}
    after = logged_day.rerun(day, trips, line.sections, regulate, seed, **world)
    hours = _HOURS.get(name, dispatched.HOURS)
    old, new = (dispatched.passenger_times(line, each, before, hours) for each in (before, after))
    times_s = new.wait_s - old.wait_s, new.ride_s - old.ride_s, new.cost_s - old.cost_s
    return *times_s, energy_kwh(after) / energy_kwh(before), dispatched.starts_off_s(line, after)


def results(executor, control, args):
    """`changes` by day and seed."""
    tasks = [(name, control, seed) for name in args.days for seed in args.seeds]
    found = run_all(executor, changes, tasks, lambda _: None)
    return np.reshape(found, (len(args.days), len(args.seeds), -1))


def table(executor, args):
    for label in args.controls or CONTROLS:
        found = results(executor, CONTROLS[label], args)
        for name, day in [*zip(args.days, found, strict=True), ("mean", found.mean(0))]:
            print(f"{label}, {name}: {_FIGURES.format(*day.mean(0))}")
        error_s = found.mean(0)[:, 2].std(ddof=1) / len(args.seeds) ** 0.5
        print(f"{label}: standard error of the mean cost, over seeds: {error_s:.1f} s", flush=True)


def curve(executor, args):
    controls = {
        "fuzzy": [Control(price=each) for each in (0.5, 0.75, 1, 1.5, 2)],
        "priced (no rules)": [Control("priced", price=each) for each in (0.75, 1, 1.5)],
        "the two laws": [Control("priced-law", price=each) for each in (2.5, 2, 1.5)],
    }
    series = {}
    for label, each in controls.items():
        means = [results(executor, control, args).mean((0, 1)) for control in each]
        for control, mean in zip(each, means, strict=True):
            print(f"{label}, {control.price:g}: {_FIGURES.format(*mean)}", flush=True)
        series[label] = [100 * (mean[3] - 1) for mean in means], [mean[2] for mean in means]
    axes = "Change in traction energy, %", "Change in wait plus half ride, s"
    chart = lines("Changes from the logged days, as the price of energy moves", *axes, series)
    for trace in chart["data"]:
        trace["mode"] = "lines+markers"
    write_page(args.out, "Six real days in Boston, simulated", [chart])


def shares_right(name):
    folder, log = opened(name)
    score = score_predictions(folder.line, log.messages(lambda _: None), "metro")
    return [*(share.value for share in score.shares.values()), score.overall]


def predictions(executor, _):
    found = run_all(executor, shares_right, list(REAL_DAYS), lambda _: None)
    for name, shares in zip(REAL_DAYS, found, strict=True):
        print(name, *(f"{share:.3f}" for share in shares))
    print(f"mean {fmean(shares[-1] for shares in found):.3f}")


if __name__ == "__main__":
    studies = {"table": table, "curve": curve, "predictions": predictions}
    parser = argparse.ArgumentParser()
    parser.add_argument("study", choices=studies)
    parser.add_argument("controls", nargs="*", help=", ".join(CONTROLS))
    parser.add_argument("--days", nargs="+", choices=_LOGS, default=[*REAL_DAYS])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10, 16))
    parser.add_argument("--out", type=Path, default=Path("curve.html"))
    arguments = parser.parse_args()
    with workers(None, None) as pool:
        studies[arguments.study](pool, arguments)
