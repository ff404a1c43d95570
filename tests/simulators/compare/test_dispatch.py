"""Dispatch in closed loop, on a few seeds. docs/dispatch.md has the figures on many."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import logged_day, six_days
from benchmarks.dispatch import blockage_scenario, line_of, priced_day, run_day
from regulator.control.controller import Controller
from regulator.line.model import Dispatch
from simulators.closed_loop import simulate
from simulators.scenario.draw import draw_day
from simulators.scenario.file import Scenario, load_scenario
from simulators.what_if.dispatched import passenger_times
from tests.support import shapes
from tests.support.incidents import incidents_between


@pytest.mark.parametrize("control", ["default", "own tables"])
def test_on_the_blue_lines_real_day_it_saves_energy_and_shortens_the_wait(control):
    wait_s, _, cost_s, energy, off_s = six_days.changes(("blue", six_days.CONTROLS[control], 0))
    assert wait_s < 0
    assert cost_s < 2  # one draw of late drivers moves it by about this much
    assert energy < 0.98
    assert off_s < 120


@pytest.mark.parametrize("cut_share", [0, 0.15])
def test_with_drivers_on_the_real_day_it_costs_about_what_the_dispatchers_did(cut_share):
    line, day, trips = six_days.logged("blue")
    rng = random.Random(0)
    kept = {id: trip for id, trip in line.timetable.trips.items() if rng.random() >= cut_share}
    timetable = replace(line.timetable, trips=kept)
    core = Controller(replace(line, timetable=timetable, dispatch=Dispatch(has_ato=False)), "fixed")
    before = logged_day.as_logged(day, trips, line.sections)
    world = {"has_ato": False, "is_polled": True}
    after = logged_day.rerun(day, trips, line.sections, core.handle, 0, **world)
    logged, dispatched = (passenger_times(line, each, before) for each in (before, after))
    assert logged.wait_s == pytest.approx(199.1, abs=1)
    assert dispatched.wait_s < logged.wait_s
    assert dispatched.cost_s == pytest.approx(logged.cost_s, abs=3.5)


@pytest.mark.parametrize("name", ["circle", "branched"])
def test_a_rough_day_has_shorter_journeys(name):
    def journey_s(has_dispatch):
        days = [(name, has_dispatch, "fuzzy", load_scenario("rough-day"), s) for s in range(3)]
        return sum(run_day(day)[0].journey_s for day in days)

    assert journey_s(True) < journey_s(False)


def test_where_passengers_come_for_a_train_dispatch_keeps_a_rough_day_near_the_timetable():
    alone, dispatched = (
        run_day(("bart", has_dispatch, "fuzzy", load_scenario("rough-day"), 6))[0]
        for has_dispatch in (False, True)
    )
    assert dispatched.deviation_s < alone.deviation_s + 15
    assert dispatched.journey_s < alone.journey_s + 5


def test_each_price_has_authority_on_a_rough_day():
    def day(**prices):
        return priced_day(("uniform", prices, 0))

    cheap, dear = (day(energy_price_s=each) for each in (0.2, 3))
    assert dear.energy_kwh < 0.9 * cheap.energy_kwh
    assert dear.journey_s > cheap.journey_s + 20
    loose, strict = (day(timetable_price_s=each) for each in (0, 1000))
    assert strict.deviation_s < 0.7 * loose.deviation_s


def test_a_train_that_dispatch_holds_does_not_then_hurry():
    line, scenario = line_of("uniform", True), blockage_scenario("uniform", (0, 0.5), 1200, {})
    held = [
        each
        for each in simulate(draw_day(line, scenario, 0), "fuzzy").commands
        if each.why.get("dispatch", "").startswith(("It is held", "It waits here"))
    ]
    assert len(held) > 10
    assert all(c.level >= line.sections[c.stop_id, c.next_stop_id].fixed_level - 2 for c in held)


def test_a_rough_day_has_extra_and_cancelled_trips_and_late_drivers():
    day = draw_day(line_of("line5", False), load_scenario("rough-day"), 0)
    extras = [each for each in day.workings if each.is_extra]
    assert extras
    assert not any(each.trip.id in day.line.timetable.trips for each in extras)
    assert day.cancelled
    assert not {each.trip.id for each in day.workings} & {trip.id for trip in day.cancelled}
    assert 15 < sum(each.extra_dwell_s[0] for each in day.workings) / len(day.workings) < 45


@pytest.mark.parametrize("scenario", ["quiet-day", "door-fault"])
def test_an_ordinary_day_brings_no_recommendation_and_few_revisions(scenario):
    _, counts = run_day(("uniform", True, "fuzzy", load_scenario(scenario), 0))
    assert counts["recommendations"] == 0
    assert counts["revisions"] < counts["calls"] / 100
    assert scenario == "door-fault" or counts["moved_starts"] <= 2


@pytest.mark.parametrize(
    ("habits", "most"), [({}, 0.48), ({"accepts": False}, 0.6), ({"declared_factor": 0}, 0.6)]
)
def test_dispatch_alone_more_than_halves_what_a_blockage_costs(habits, most):
    def lost_s(has_dispatch):
        days = [
            run_day(
                ("uniform", has_dispatch, "fixed", blockage_scenario("uniform", *case, habits), 0)
            )
            for case in (((0, 0.5), 1200), (None, 0))
        ]
        blocked_s, quiet_s = (each.passenger_wait_s + each.ride_s / 2 for each, _ in days)
        return blocked_s - quiet_s

    assert 0 < lost_s(True) < most * lost_s(False)


def test_a_turned_trains_passengers_change_trains_and_the_line_comes_back_to_its_timetable():
    fault = {
        "kind": "blockage",
        "at": "07:00",
        "duration_s": 1200,
        "stop_id": "S10",
        "direction_id": 0,
    }
    record = simulate(
        draw_day(line_of("uniform", True), Scenario(format=1, incidents=[fault]), 0), "fuzzy"
    )
    turned = [trip for trip in record.calls.trips if trip.calls[-1].put_off > 0]
    returns = [trip for trip in record.calls.trips if not trip.trip_id]
    assert 1 <= len(turned) == len(returns) <= 4
    assert all(call.commanded for call in returns[0].calls[:2])
    late = [trip.calls[0] for trip in record.calls.trips if trip.trip_id][-30:]
    assert max(abs(call.delay_s) for call in late) < 60


_PATTERNS = [
    ("ABCDEF", "FEDCBA"),
    ("ABCDEF", "FEDCBA", "ABCD", "DCBA"),
    ("ABCDEF", "FEDCBA", "ABCXY", "YXCBA"),
    ("ABCDEA",),
    ("ABCDCBA",),
    ("ABCDEF", "FEDCBA", "ACF", "FCA"),
]


@settings(max_examples=40)
@given(
    st.sampled_from(_PATTERNS),
    incidents_between("08:10", "08:40", most=4),
    st.integers(0, 99),
    st.integers(0, 30),
    st.booleans(),
)
def test_the_simulators_invariants_hold_with_dispatch_whatever_goes_wrong(
    patterns, incidents, seed, loss_percent, has_ato
):
    trips = {
        f"{stop_ids}{n}": (kind % 2, 28_800 + 480 * n + 240 * (kind // 2), stop_ids)
        for kind, stop_ids in enumerate(patterns)
        for n in range(9)
    }
    turn_backs = '[[turn_backs]]\nfrom_stop_id = "C"\nto_stop_id = "C"\n' * (len(patterns) > 1)
    line = shapes.line_from(trips, f"[dispatch]\nhas_ato = {str(has_ato).lower()}\n{turn_backs}")
    scenario = Scenario(
        format=1,
        incidents=incidents,
        feed={"loss_percent": loss_percent, "delay_mean_s": loss_percent / 4},
        irregularity={"extra_percent": 15, "cancelled_percent": 15, "late_start_mean_s": 30},
    )
    record = simulate(draw_day(line, scenario, seed), "fuzzy")  # which raises if one is broken
    assert not any(command.is_fallback for command in record.commands)
    assert record.measures().journey_s > 0
