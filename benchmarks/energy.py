"""Journey time and energy against `timetable`, as in docs/strategies.md.

`python -m benchmarks.energy` prints a row for each line, scenario and strategy.
"""

import argparse
from itertools import product

from benchmarks.dispatch import line_of
from simulators.compare.comparison import compare
from simulators.compare.trial import ENGINES, Trial
from simulators.compare.workers import workers
from simulators.scenario.file import load_scenario

_LINES = ("line5", "trensurb", "bart", "blue", "hyderabad_blue", "uniform")


def table(executor, args):
    for name, scenario in product(args.line, args.scenario):
        line, strategies = line_of(name, args.dispatch), ["timetable", *args.strategy]
        trial = Trial(line, load_scenario(scenario), "", 0, engine=args.engine)
        result = compare(trial, strategies, range(args.seeds), executor, lambda _: None)
        for strategy in result.days:
            cells = []
            for measure in ("journey_s", "energy_kwh", "net_energy_kwh", "excess_wait_s"):
                mean = result.estimate(strategy, measure).mean
                ratio, margin = result.ratio(strategy, "timetable", measure) or (0, 0)
                cells.append(f"{measure} {mean:.2f} ({ratio:.4f} ± {margin:.4f})")
            for measure in ("lateness_s", "earliness_s", "punctuality_percent"):
                cells.append(f"{measure} {result.estimate(strategy, measure).mean:.2f}")
            print(f"{name}, {scenario}, {strategy}: {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--line", nargs="+", default=_LINES)
    parser.add_argument("--scenario", nargs="+", default=["morning-peak"])
    parser.add_argument("--strategy", nargs="+", default=["timetable-split", "priced", "fuzzy"])
    parser.add_argument("--engine", choices=ENGINES, default="built-in")
    parser.add_argument("--dispatch", action="store_true")
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    with workers(None, None) as pool:
        table(pool, arguments)
