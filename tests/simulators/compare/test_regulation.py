"""The quality of regulation, on a few seeds. docs/strategies.md has the figures on more."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from statistics import correlation, fmean, pstdev

import pytest

from benchmarks.dispatch import line_of
from regulator.control.controller import Controller
from regulator.files.shipped import shipped
from regulator.indicators.measures import Measures
from regulator.line.usual_times import Quantity
from simulators.closed_loop import simulate
from simulators.compare.trial import Trial
from simulators.railway.engine import run_railway
from simulators.scenario.draw import draw_day
from simulators.scenario.file import Scenario, World, load_scenario

_CALM = Scenario(format=1, start="07:00", end="08:30")


def mean_day(line, scenario, strategy, seeds):
    days = [Trial(line, scenario, strategy, seed).measures() for seed in range(seeds)]
    return Measures(*map(fmean, zip(*days, strict=True)))


def ratios(line, scenario, seeds):
    fuzzy, usual = (mean_day(line, scenario, name, seeds) for name in ("fuzzy", "timetable"))
    return Measures(*(a / b if b else 0 for a, b in zip(fuzzy, usual, strict=True)))


# Red's timetable has 15 s dwells, which leave nothing to spare.
@pytest.mark.parametrize(("name", "most_energy"), [("line5", 0.86), ("red", 0.93)])
def test_at_peak_fuzzy_saves_energy_and_journeys_are_no_longer(name, most_energy):
    ratio = ratios(line_of(name, False), load_scenario("morning-peak"), 4)
    assert ratio.journey_s <= 1
    assert ratio.energy_kwh <= most_energy
    assert ratio.net_energy_kwh < 0.95


def test_on_an_even_timetable_fuzzy_waits_less_and_is_little_later():
    ratio = ratios(line_of("uniform", False), load_scenario("morning-peak"), 6)
    assert ratio.excess_wait_s < 1
    assert ratio.lateness_s <= 1.6
    assert ratio.journey_s <= 1.002


def test_the_older_setting_still_trades_journey_time_for_energy():
    line = line_of("uniform", False)
    brisk, usual, slow = (
        mean_day(line.with_regulation(extra_journey_s=extra_s), _CALM, "fuzzy", 1)
        for extra_s in (-20, 0, 20)
    )
    assert brisk.journey_s + 4 < usual.journey_s < slow.journey_s - 1
    assert brisk.energy_kwh > usual.energy_kwh > slow.energy_kwh


@pytest.mark.parametrize(
    ("scenario", "quantity", "alert_s"),
    [("long-dwells", Quantity.DWELL_OVERRUN, 5), ("slow-trains", Quantity.RUN_OVERRUN, 3)],
)
def test_a_wrong_line_file_corrects_itself_and_shows_as_drift(scenario, quantity, alert_s):
    line, scenario = line_of("line5", False), load_scenario(scenario)
    assert ratios(line, scenario, 2).lateness_s <= 2
    day, controller, overruns_s = draw_day(line, scenario, 0), Controller(line), []

    def regulate(subject_id, message, now_s):
        if 7 * 3600 < now_s - day.origin_s < 9 * 3600:
            overruns_s.append(controller.roster.learning.usual_s(quantity))
        return controller.handle(subject_id, message, now_s)

    run_railway(day, regulate)
    assert min(overruns_s) > alert_s  # as in the TimesDrifting alert, which needs 30 minutes


def test_a_train_that_ignores_its_levels_uses_the_stored_tables_energy():
    line = line_of("uniform", False)
    deaf = _CALM.model_copy(update={"world": World(level_obeyed_percent=0)})
    fixed_kwh = mean_day(line, _CALM, "fixed", 1).energy_kwh
    assert mean_day(line, deaf, "fuzzy", 1).energy_kwh == pytest.approx(fixed_kwh, rel=0.002)
    assert mean_day(line, _CALM, "fuzzy", 1).energy_kwh < 0.95 * fixed_kwh


def test_a_train_that_ignores_its_dwells_stands_for_the_stored_one():
    deaf = _CALM.model_copy(update={"world": World(dwell_obeyed_percent=0)})
    record = Trial(line_of("uniform", False), deaf, "fuzzy", 0).record()
    dwells_s = [call.dwell_s for trip in record.calls.trips for call in trip.calls[1:-1]]
    assert min(dwells_s) == pytest.approx(20)


@pytest.mark.parametrize("scenario", shipped("scenarios"))
def test_fuzzy_waits_no_worse_than_the_fixed_table(scenario):
    line, scenario = line_of("line5", False), load_scenario(scenario)
    fuzzy, fixed = (mean_day(line, scenario, name, 1) for name in ("fuzzy", "fixed"))
    assert fuzzy.excess_wait_s < fixed.excess_wait_s + 1


def test_on_a_quiet_day_fuzzy_neither_drifts_nor_oscillates():
    record = Trial(line_of("line5", False), load_scenario("quiet-day"), "fuzzy", 0).record()
    by_hour, by_stop = defaultdict(list), defaultdict(list)
    for command in record.commands:
        by_hour[command.arrival_s // 3600].append(command.why["delay_s"])
        by_stop[command.stop_id, command.arrival_s // 3600].append(command.run_s)
    assert all(-20 < fmean(delays_s) < 10 for delays_s in by_hour.values())
    usual_s = {key: fmean(runs_s) for key, runs_s in by_stop.items()}
    along = [
        [each.run_s - usual_s[each.stop_id, each.arrival_s // 3600] for each in (one, other)]
        for one, other in pairwise(sorted(record.commands, key=lambda c: (c.trip_id, c.arrival_s)))
        if one.trip_id == other.trip_id
    ]
    # Hunting would show as each correction undoing the last.
    assert correlation(*zip(*along, strict=True)) > 0
    assert fmean(map(pstdev, by_stop.values())) < 4


def test_fuzzy_regulates_trips_that_the_timetable_does_not_know():
    line, scenario = line_of("line5", False), load_scenario("morning-peak")
    unknown = [
        replace(trip, id=f"unknown-{trip.id}")
        for trip in line.timetable.trips_on(line.timetable.usual_day())
    ]
    totals = {}
    for name in ("fuzzy", "fixed"):
        results = [
            simulate(draw_day(line, scenario, seed, trips=unknown), name).measures()
            for seed in range(3)
        ]
        totals[name] = Measures(*map(fmean, zip(*results, strict=True)))
    assert totals["fuzzy"].headway_variation < 0.8 * totals["fixed"].headway_variation
    assert totals["fuzzy"].energy_kwh < 0.92 * totals["fixed"].energy_kwh
    assert totals["fuzzy"].journey_s < totals["fixed"].journey_s
