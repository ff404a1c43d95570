"""Draws cases for the fault simulation, runs them, and shortens those that fail.

`python -m tests.control.fault_cases RUNS [FIRST_SEED]` runs as many as you like, and prints each
failure as a case to keep in `faults.toml`. Each event is a step's number, the name of a method of
`Run`, and its arguments.
"""

import json
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from regulator.control.modes import Mode
from tests.control.fault_simulation import Run

STEPS = 20
_HOLDS = [
    *[f"{action} train_id=T0" for action in ("hold", "release")] * 4,
    *[f"{action} stop_id=C" for action in ("hold", "release")] * 2,
    "hold train_id=T1 expires_at=150",
    "release train_id=T1",
    "hold stop_id=B expires_at=900",
    "release stop_id=B",
]
_LEVELS = ["fix_level level=0", "fix_level level=15 expires_at=160"]
_MODES = [f"mode mode={mode}" for mode in (*Mode, Mode.AUTO, Mode.AUTO)]
_TURNS = ["short_turn train_id=T0 stop_id=C"] * 3 + ["cancel"] * 2
_BLOCKAGES = ["blockage stop_id=C duration_s=400"] * 8
_REPORT_FAULTS = {"leaving": 10, "at-next-stop": 3, "old": 1, "future": 1, "lost": 8, None: 77}


def draw_case(seed):
    rng = random.Random(seed)
    case = {"dispatch": seed % 4 == 0, "pair": rng.random() < 0.7, "steps": STEPS}
    for name, trip_id in (("T0", "out0"), ("T1", "out1")):
        case[name] = {
            "stays_s": rng.choice([0, 0, 60, 500]),
            "is_quiet_when_held": rng.random() < 0.25,
        } | rng.choice([{"trip_id": trip_id}] * 2 + [{"trip_id": f"{trip_id}?"}, {}])
    orders = _HOLDS + _LEVELS + _MODES + _TURNS + _BLOCKAGES * case["dispatch"]
    # Nothing outlives the loss of every copy, so a case loses journals or what goes to the broker.
    loses_journals = rng.random() < 0.4
    faults = {
        "stop {}": 12,
        "start {}": 30,
        "disconnect {}": 5,
        "reconnect {}": 15,
        "favour {}": 15,
    }
    faults |= {"etcd-down 1": 3, "etcd-down 4": 3, "slow-offers 3": 5, None: 20}
    if loses_journals:
        faults["start {} without-journal"] = 40
    else:
        faults |= {"power-cut": 6, "cut-after 0": 3, "cut-after 1": 3, "cut-after 2": 3}
    events = []
    for step in range(STEPS):
        for fault in filter(None, rng.choices(list(faults), faults.values(), k=2)):
            events.append(f"{step} {fault.format(rng.choice('ab') if case['pair'] else 'a')}")
        if rng.random() < 0.45:
            events.append(f"{step} order {rng.choice(orders)}")
        for name in ("T0", "T1"):
            if fault := rng.choices(list(_REPORT_FAULTS), _REPORT_FAULTS.values())[0]:
                events.append(f"{step} report {name} {fault}")
    return case | {"events": events}


def faults_of(case, events=None):
    run = Run(case)
    try:
        faults = list(run.play().faults())
    except Exception as error:  # so that a long run goes on
        faults = [repr(error)]
    if events is not None:
        events.update(run.events)
    return faults


def simulate(seeds):
    """Returns how often each kind of event came, and the faults by seed."""
    events = Counter()
    return events, {seed: found for seed in seeds if (found := faults_of(draw_case(seed), events))}


def shortened(case):
    """The failing case, less every event that it fails without."""
    for _ in range(2):
        for event in reversed(case["events"]):
            shorter = case | {"events": [each for each in case["events"] if each is not event]}
            case = shorter if faults_of(shorter) else case
    return case


def as_toml(title, case):
    lines = [f"[{json.dumps(title)}]"]
    for key, value in case.items():
        if isinstance(value, dict):
            fields = ", ".join(f"{name} = {json.dumps(each)}" for name, each in value.items())
            lines.append(f"{key} = {{ {fields} }}")
        else:
            lines.append(f"{key} = {json.dumps(value, indent=4 if key == 'events' else None)}")
    return "\n".join(lines) + "\n"


def main(runs, first=0):
    batches = [range(at, min(at + 500, first + runs)) for at in range(first, first + runs, 500)]
    events, faults = Counter(), {}
    with ProcessPoolExecutor() as pool:
        for more_events, more_faults in pool.map(simulate, batches):
            events.update(more_events)
            faults |= more_faults
    print(f"{runs} runs, {len(faults)} with faults: {dict(events)}")
    for seed in list(faults)[:10]:
        case = shortened(draw_case(seed))
        print(as_toml(f"Seed {seed}: {'; '.join(faults_of(case))}", case))
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
