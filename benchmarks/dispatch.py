"""Dispatch against none, on rough days, quiet days and blockages.

Run it as `python -m benchmarks.dispatch rough|prices|quiet|blockage [SEEDS] [LINE]...`.
docs/dispatch.md and docs/blockages.md have the methods.
"""

import sys
from collections import Counter, defaultdict
from functools import cache
from statistics import fmean

from regulator.formats.line_folder import load_line
from simulators.closed_loop import simulate
from simulators.compare.comparison import Comparison
from simulators.compare.workers import run_all, workers
from simulators.scenario.draw import draw_day
from simulators.scenario.file import Scenario, load_scenario
from tests.support import shapes
from tests.support.lines import imported

# Dispatch or not, the strategy, and the operator's habits. With `fixed`, no train makes up time, so
# all of the gain is dispatch's.
_VARIANTS = {
    "dispatch": (True, "fixed", {}),
    "declared at half": (True, "fixed", {"declared_factor": 0.5}),
    "declared at double": (True, "fixed", {"declared_factor": 2}),
    "not declared": (True, "fixed", {"declared_factor": 0}),
    "no short turns": (True, "fixed", {"accepts": False}),
    "fuzzy alone": (False, "fuzzy", {}),
    "fuzzy with dispatch": (True, "fuzzy", {}),
}
# Where a blockage lies: its direction, and how far along that direction's trips.
_PLACES = [(direction_id, share) for direction_id in (0, 1) for share in (0.2, 0.5, 0.8)]
_DURATIONS_S = (600, 1200)


@cache
def line_of(name, has_dispatch):
    if hasattr(shapes, name):
        line = getattr(shapes, name)()
    else:
        line = load_line(name if name == "line5" else imported(name))
    return line.with_dispatch() if has_dispatch else line


def run_day(task):
    name, has_dispatch, strategy, scenario, seed = task
    record = simulate(draw_day(line_of(name, has_dispatch), scenario, seed), strategy)
    calls = Counter((each.train_id, each.stop_id, each.arrival_s) for each in record.commands)
    starts = [trip.calls[0] for trip in record.calls.trips]
    counts = {
        "revisions": len(record.commands) - len(calls),
        "calls": len(calls),
        "moved_starts": sum(abs(call.delay_s or 0) > 30 for call in starts),
        "starts": len(starts),
        "recommendations": sum(not each.is_withdrawn for each in record.recommendations),
    }
    return record.measures(), counts


def run_days(executor, tasks):
    return run_all(executor, run_day, tasks, lambda _: None)


def rough(executor, names, seeds):
    scenario = load_scenario("rough-day")
    controls = {"none": (False, "fixed"), "fuzzy": (False, "fuzzy"), "dispatch": (True, "fuzzy")}
    for name in names or ("line5", "red", "bart", "circle", "branched"):
        days = {
            control: [m for m, _ in run_days(executor, [(name, *how, scenario, s) for s in seeds])]
            for control, how in controls.items()
        }
        result = Comparison(seeds, days)
        excess_s = result.estimate("none", "excess_wait_s").mean
        print(f"{name}: unregulated excess wait {excess_s:.1f} s")
        for measure in ("journey_s", "passenger_wait_s", "ride_s", "deviation_s", "energy_kwh"):
            base = result.estimate("fuzzy", measure).mean
            ratio, margin = result.ratio("dispatch", "fuzzy", measure)
            change = f"{base * (ratio - 1):+.1f} ± {base * margin:.1f}"
            print(f"  {measure}: {base:.1f}, with dispatch {change}")


def priced_day(task):
    name, prices, seed = task
    line = line_of(name, True).with_regulation(**prices)
    return simulate(draw_day(line, load_scenario("rough-day"), seed), "fuzzy").measures()


def prices(executor, names, seeds):
    """Rough days with dispatch, as each of the operator's two prices moves."""
    settings = [{}, *({"energy_price_s": each} for each in (0.3, 3))]
    settings += [{"timetable_price_s": each} for each in (0, 1000)]
    for name in names or ("line5",):
        for each in settings:
            days = run_all(executor, priced_day, [(name, each, s) for s in seeds], lambda _: None)
            measures = ("journey_s", "energy_kwh", "deviation_s")
            print(name, each, *(f"{m} {fmean(getattr(d, m) for d in days):.1f}" for m in measures))


def quiet(executor, names, seeds):
    scenario = load_scenario("quiet-day")
    for name in names or ("line5", "red", "bart", "circle", "branched"):
        for has_dispatch in (False, True):
            results = run_days(
                executor, [(name, has_dispatch, "fuzzy", scenario, s) for s in seeds]
            )
            counts = sum((Counter(each) for _, each in results), Counter())
            journey_s = fmean(measures.journey_s for measures, _ in results)
            print(f"{name}, dispatch {has_dispatch}: journey {journey_s:.1f} s, {dict(counts)}")


def blockage_scenario(name, place, duration_s, habits):
    """With no place, the same hours and no blockage."""
    incidents = []
    if place:
        patterns = set(line_of(name, False).network.pattern_of.values())
        main = max(
            (p for p in patterns if p.trip.direction_id == place[0]), key=lambda p: p.trip_count
        )
        stop_id = main.trip.stop_ids[round(place[1] * (len(main.platforms) - 1))]
        where = {"stop_id": stop_id, "direction_id": place[0]}
        incidents = [
            {"kind": "blockage", "at": ["07:45", "07:50"], "duration_s": duration_s, **where}
        ]
    return Scenario(format=1, start="06:30", end="10:00", incidents=incidents, operator=habits)


def blockage(executor, names, seeds, variants=_VARIANTS):
    """Each seed takes one of the places in turn, with both durations."""

    def costs_s(name, variant, cases):
        has_dispatch, strategy, habits = variant
        tasks = [
            (name, has_dispatch, strategy, blockage_scenario(name, *case, habits), seed)
            for seed, case in cases
        ]
        return [m.passenger_wait_s + m.ride_s / 2 for m, _ in run_days(executor, tasks)]

    cases = [(s, (_PLACES[s % len(_PLACES)], d)) for s in seeds for d in _DURATIONS_S]
    lost_s = defaultdict(Counter)
    for name in names or ("line5", "red", "uniform"):
        quiet_s = {}
        for label, variant in {"none": (False, "fixed", {}), **variants}.items():
            if (control := variant[:2]) not in quiet_s:
                days_s = costs_s(name, variant, [(seed, (None, 0)) for seed in seeds])
                quiet_s[control] = dict(zip(seeds, days_s, strict=True))
            for (seed, case), cost_s in zip(cases, costs_s(name, variant, cases), strict=True):
                lost_s[label][name, *case] += cost_s - quiet_s[control][seed]
            own = [key for key in lost_s[label] if key[0] == name]
            total_s, base_s = (sum(lost_s[each][key] for key in own) for each in (label, "none"))
            ratios = " ".join(f"{lost_s[label][key] / lost_s['none'][key]:.2f}" for key in own)
            summary = f"{total_s / len(cases):.1f} s, {total_s / base_s:.3f}"
            print(f"{name}, {label}: {summary} ({ratios})", flush=True)
    for label in variants:
        print(f"all, {label}: {lost_s[label].total() / lost_s['none'].total():.3f}")


if __name__ == "__main__":
    study, count, *line_names = [*sys.argv[1:], "20"] if len(sys.argv) == 2 else sys.argv[1:]
    with workers(None, None) as pool:
        {"rough": rough, "prices": prices, "quiet": quiet, "blockage": blockage}[study](
            pool, line_names, range(int(count))
        )
