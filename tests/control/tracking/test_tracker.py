from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from regulator.control.controller import Outcome
from regulator.control.modes import Mode
from regulator.control.tracking.forgetting import MOST_TRAINS
from regulator.formats.line_folder import load_line
from simulators.railway.invariants import command_faults
from tests.support.core import MIDNIGHT_S, CoreDriver, command, due_s, small_line
from tests.support.lines import imported, write_line


def test_a_call_gets_one_command_however_often_it_is_reported():
    core = CoreDriver()
    first = command(core.calls(0, "B", late_s=12))
    assert (first.trip_id, first.stop_id, first.next_stop_id) == ("out0", "B", "C")
    assert first.why["delay_s"] == 12
    for late_s in (12, 13, 40, 900):
        assert core.calls(0, "B", late_s).commands == ()


def test_a_train_that_seems_to_leave_and_stands_again_makes_no_second_call():
    core = CoreDriver()
    core.calls(0, "B")
    assert core.heads_for("T0", "C", 95, "out0").departed.stop_id == "B"
    assert core.calls(0, "B", late_s=18).arrived is None


def test_a_missed_departure_does_not_make_a_train_a_whole_run_late():
    core = CoreDriver(strategy="fixed")
    core.calls(0, "B")
    assert core.report("T0", "INCOMING_AT", "C", 170, "out0").departed.slip_s == 0


def test_the_last_stop_is_a_call_with_no_command():
    outcome = CoreDriver().calls(0, "F")
    assert (outcome.arrived.stop_id, outcome.commands, outcome.rejected) == ("F", (), None)


def test_the_next_trip_from_the_same_platform_is_a_new_call():
    core = CoreDriver()
    core.calls(0, "F")
    turned = command(core.stops("T0", "F", 500, "back3"))
    assert turned.next_stop_id == "E"
    assert turned.depart_s >= core.origin_s + 600


def test_a_trip_renamed_at_the_platform_is_the_same_call():
    core = CoreDriver()
    core.calls(0, "C")
    outcome = core.stops("T0", "C", due_s(0, "C") + 5, "out1")
    assert (outcome.arrived, command(outcome).arrival_s) == (None, core.origin_s + due_s(0, "C"))
    assert command(core.stops("T0", "D", due_s(0, "D"), "out1")).why["delay_s"] == -200


@pytest.mark.parametrize(
    ("at", "reason"), [(due_s(0, "B"), "out_of_order"), (due_s(0, "C") + 5, "backwards")]
)
def test_a_report_from_a_stop_already_left_is_rejected(at, reason):
    core = CoreDriver()
    core.calls(0, "B")
    core.calls(0, "C")
    outcome = core.stops("T0", "B", at, "out0")
    assert (outcome.rejected.reason, outcome.commands) == (reason, ())
    assert command(core.calls(0, "D"))


def test_a_timetabled_call_is_not_commanded_twice_even_after_a_long_silence():
    core = CoreDriver()
    core.calls(0, "B")
    core.calls(0, "C")
    assert core.calls(0, "B", late_s=2500).commands == ()


def test_a_missed_call_is_counted_and_does_not_double_the_next_headway():
    core = CoreDriver(strategy="fixed")
    core.stops("ahead", "C", -20, direction=0)
    core.stops("T0", "B", 80, direction=0)
    assert core.stops("T0", "D", 280, direction=0).missed_calls == 1
    assert core.stops("T1", "C", 380, direction=0).situation.ahead.actual_s == pytest.approx(
        200, abs=5
    )


def test_a_stop_passed_unseen_is_noticed_before_the_next_arrival():
    core = CoreDriver()
    core.calls(0, "B")
    assert core.heads_for("T0", "D", 205, "out0").missed_calls == 1
    assert core.calls(0, "D").missed_calls == 0


def test_an_unknown_trip_is_regulated_by_headway():
    core = CoreDriver()
    core.stops("X", "C", 200, "extra-1", direction=0)
    second = command(core.stops("Y", "C", 300, "extra-2", direction=0))
    assert (second.why["basis"], second.next_stop_id) == ("headway", "D")
    assert second.why["inputs"]["gap_ahead"] == pytest.approx(-50, abs=4)


def test_with_one_id_for_both_directions_movement_shows_which():
    core = CoreDriver()
    assert core.stops("X", "D", 0).rejected.reason == "unknown_direction"
    assert command(core.stops("X", "C", 100)).next_stop_id == "B"
    assert command(core.stops("Y", "A", 100)).next_stop_id == "B"


def test_a_train_with_no_trip_id_gets_a_new_command_id_on_each_lap():
    core = CoreDriver()
    laps = "ABCDEFEDCBABC"
    outcomes = [core.stops("X", stop_id, 100 * n) for n, stop_id in enumerate(laps)]
    commands = [each for outcome in outcomes for each in outcome.commands]
    assert "".join(each.next_stop_id for each in commands) == "BCDEFDCBACD"
    assert len({each.id for each in commands}) == len(commands)


def test_a_run_number_used_all_day_gets_a_new_command_id_on_each_lap():
    core = CoreDriver()
    first = command(core.stops("X", "B", 0, "101", direction=0))
    core.stops("X", "B", 900, "102", direction=1)
    assert command(core.stops("X", "B", 1200, "101", direction=0)).id != first.id


@pytest.mark.parametrize("trip", ["out0", "unknown", None])
def test_two_instances_that_hear_different_reports_agree_on_the_id(trip):
    one, other = CoreDriver(), CoreDriver()
    one.stops("T0", "A", -20, trip, direction=0)
    ids = [
        command(core.stops("T0", "B", at, trip, direction=0)).id
        for core, at in ((one, 80), (other, 86))
    ]
    assert ids[0] == ids[1]


def test_a_sibling_platform_takes_the_timetabled_section():
    core = CoreDriver(load_line(imported("blue")))
    outcome = core.stops("X", "70022", 0, direction=0)
    assert (command(outcome).stop_id, command(outcome).next_stop_id) == ("70022", "70039")
    assert list(command_faults(core.controller.line, outcome.commands)) == []


def test_an_unknown_stop_is_rejected_and_takes_no_room():
    core = CoreDriver()
    assert core.stops("X", "Z", 0).rejected.reason == "unknown_stop"
    assert not core.controller.state.trains


def test_a_short_trip_ends_where_its_timetable_says_and_an_unknown_one_runs_on(tmp_path):
    trips = {f"short{n}": (0, 28_800 + 300 * n, "ABC") for n in range(3)}
    core = CoreDriver(load_line(write_line(tmp_path, trips=trips | {"long": (0, 30_000, "ABCD")})))
    assert core.stops("T", "C", 180, "short0").commands == ()
    for at, stop_id in enumerate("ABC"):
        last = command(core.stops("X", stop_id, 200 + 100 * at, "x"))
    assert last.next_stop_id == "D"


def test_a_loop_calls_at_its_first_stop_twice(tmp_path):
    core = CoreDriver(load_line(write_line(tmp_path, trips={"loop": (0, 28_800, "ABCA")})))
    outcomes = [core.stops("T", stop, 100 * n - 20, "loop") for n, stop in enumerate("ABCA")]
    assert [len(outcome.commands) for outcome in outcomes] == [1, 1, 1, 0]


def test_a_trip_past_midnight_belongs_to_the_day_before():
    core = CoreDriver(small_line(first_s=24 * 3600 - 150), origin_s=MIDNIGHT_S - 150)
    for stop_id in "BCD":
        assert command(core.calls(0, stop_id, late_s=7)).why["delay_s"] == 7


def test_the_same_call_on_the_next_day_is_a_new_one():
    core = CoreDriver()
    today, tomorrow = (command(core.calls(0, "B", late_s)) for late_s in (0, 86_400))
    assert today.id != tomorrow.id
    assert tomorrow.why["delay_s"] == 0


@pytest.mark.parametrize("day", [(2025, 3, 8), (2025, 3, 9), (2025, 11, 2)])
def test_eight_in_the_morning_is_local_when_the_clocks_change(day):
    zone = "America/New_York"
    eight_s = datetime(*day, 8, tzinfo=ZoneInfo(zone)).timestamp()
    situation = CoreDriver(small_line(zone=zone), origin_s=eight_s).calls(0, "B").situation
    assert (situation.delay_s, round(situation.hour, 2)) == (0, 8.02)


def test_a_trip_that_runs_through_a_clock_change_stays_on_time():
    zone = "America/New_York"
    # 25:57:30 on the Saturday is 01:57:30 on the Sunday, and the clocks go from 02:00 to 03:00.
    origin_s = datetime(2025, 3, 9, 1, 57, 30, tzinfo=ZoneInfo(zone)).timestamp()
    core = CoreDriver(small_line(first_s=26 * 3600 - 150, zone=zone), origin_s=origin_s)
    assert [command(core.calls(0, stop)).why["delay_s"] for stop in "BCD"] == [0, 0, 0]


def test_a_backlogged_call_gets_no_command_once_its_moment_has_passed():
    outcome = CoreDriver().stops("T0", "B", 80, "out0", now=200)
    assert (outcome.commands, outcome.rejected.reason) == ((), "expired")
    assert outcome.arrived.stop_id == "B"


@pytest.mark.parametrize(("off_s", "reason"), [(3600, "future"), (-86_400, "stale")])
def test_a_wild_timestamp_leaves_the_train_as_it_was(off_s, reason):
    core = CoreDriver()
    core.calls(0, "B")
    assert core.stops("T0", "E", 100 + off_s, "out0", now=100).rejected.reason == reason
    assert command(core.calls(0, "C")).why["delay_s"] == 0


def test_regulation_goes_on_when_the_clock_is_put_back():
    core = CoreDriver()
    core.calls(0, "B", late_s=3600)
    assert command(core.stops("T0", "C", 180, "out0", now=180))


def test_ten_thousand_invented_trains_displace_no_real_one():
    core = CoreDriver(strategy="fixed")
    core.calls(0, "A")
    core.calls(0, "B")
    core.stops("new", "D", 80, direction=1)
    for number in range(10_000):
        core.stops(f"ghost{number}", "E", 81, direction=0)
    assert len(core.controller.state.trains) <= MOST_TRAINS
    assert core.calls(0, "B", late_s=3).commands == ()
    assert core.stops("new", "D", 84, direction=1).commands == ()
    assert command(core.calls(0, "C"))


def test_a_report_of_moving_is_no_departure_unless_it_follows_a_call_at_another_stop():
    core = CoreDriver()
    assert core.heads_for("T0", "B", 70, "out0") == Outcome()
    core.calls(0, "B")
    assert core.report("T0", "INCOMING_AT", "B", 81, "out0") == Outcome()
    assert core.heads_for("T0", "C", 107, "out0").departed.slip_s == 7
    assert core.heads_for("T0", "C", 120, "out0") == Outcome()


@pytest.mark.parametrize(
    ("stood_until_s", "incoming_s", "left_s"), [(80, 230, 150), (130, 170, 130), (80, 90, 90)]
)
def test_a_missed_departure_is_placed_between_the_reports_a_run_before_the_later(
    stood_until_s, incoming_s, left_s
):
    core = CoreDriver(strategy="fixed")
    core.calls(0, "B")
    core.stops("T0", "B", stood_until_s, "out0")
    departed = core.report("T0", "INCOMING_AT", "C", incoming_s, "out0").departed
    assert departed.departure_s - core.origin_s == pytest.approx(left_s, abs=0.5)


@pytest.mark.parametrize(
    ("at", "trip", "missed_calls"), [(239, "out0", 0), (241, "out0", 1), (241, "out1", 0)]
)
def test_a_train_is_believed_past_a_stop_from_a_minute_before_it_could_leave_it(
    at, trip, missed_calls
):
    core = CoreDriver(strategy="fixed")
    core.calls(0, "B", late_s=100)
    assert core.heads_for("T0", "D", at, trip).missed_calls == missed_calls


def test_a_missed_call_is_taken_to_be_as_late_as_the_one_before():
    core = CoreDriver(strategy="fixed")
    core.calls(0, "B", late_s=50)
    core.heads_for("T0", "D", 270, "out0")
    assert core.heads_for("T0", "D", 275, "out0") == Outcome()
    assert core.calls(1, "C").situation.recent_delays_s == pytest.approx([50], abs=0.5)


@pytest.mark.parametrize(("left_s", "leaves_s"), [(None, 620), (470, 660)])
def test_an_unknown_trip_starts_95_percent_of_a_headway_after_the_latest_train(left_s, leaves_s):
    core = CoreDriver(strategy="fixed")
    core.calls(0, "A")
    core.calls(1, "A")
    core.stops("T2", "A", 430 - small_line().stops["A"].fixed_dwell_s, "out2")
    if left_s:
        core.heads_for("T2", "B", left_s, "out2")
    assert command(core.stops("X", "A", 500, "x")).depart_s - core.origin_s == leaves_s


def test_a_train_that_waits_for_its_time_at_the_first_stop_is_not_early():
    just_in_time_s = -small_line().stops["A"].fixed_dwell_s
    delays_s = [
        CoreDriver().stops("T0", "A", just_in_time_s + late_s, "out0").arrived.slip_s
        for late_s in (-100, 0, 15)
    ]
    assert delays_s == [0, 0, 15]


def test_a_train_silent_for_three_hours_is_forgotten():
    core = CoreDriver()
    core.calls(0, "B")
    core.calls(1, "B")
    core.stops("X", "A", 3 * 3600 + 100)
    assert set(core.controller.state.trains) == {"T1", "X"}


def test_a_duplicate_that_overtakes_the_report_of_leaving_does_not_bring_the_train_back():
    core = CoreDriver()
    core.calls(0, "B")
    core.heads_for("T0", "C", 95, "out0")
    core.stops("T0", "B", 95, "out0")
    assert core.order("hold", at=96, train_id="T0").commands == ()
    core.stops("T0", "B", 97, "out0")
    assert core.order("fix_level", at=98, level=0).commands[0].is_held


@pytest.mark.parametrize(
    ("silent_s", "has_left", "trip", "is_new"),
    [
        (60, False, "out1", False),
        (61, False, "out1", True),
        (30, True, "out1", True),
        (30, False, "back0", True),
    ],
)
def test_another_trip_at_the_platform_is_a_new_call_after_a_minute_a_departure_or_a_turn(
    silent_s, has_left, trip, is_new
):
    core = CoreDriver()
    core.calls(0, "B")
    if has_left:
        core.heads_for("T0", "C", 80, "out0")
    assert (core.stops("T0", "B", 80 + silent_s, trip).arrived is not None) == is_new


@pytest.mark.parametrize(("silent_s", "is_new"), [(1799, False), (1800, True)])
def test_after_half_an_hours_silence_a_train_at_the_same_stop_has_gone_round(silent_s, is_new):
    core = CoreDriver()
    core.stops("X", "B", 0, direction=0)
    assert (core.stops("X", "B", silent_s, direction=0).arrived is not None) == is_new


def test_a_trains_first_call_misses_none():
    assert CoreDriver().calls(0, "D").missed_calls == 0


def test_a_train_with_no_trip_may_turn_at_once_at_the_terminal():
    core = CoreDriver()
    core.stops("X", "E", 0, direction=0)
    core.stops("X", "F", 100)
    assert command(core.stops("X", "E", 160)).next_stop_id == "D"


def test_in_a_flood_a_train_that_has_moved_outlasts_those_that_have_not():
    core = CoreDriver(strategy="fixed")
    core.calls(0, "A")
    core.calls(0, "B")
    core.stops("new", "D", 80, direction=1)
    for number in range(MOST_TRAINS - 1):
        core.heads_for(f"ghost{number}", "E", 81)
    assert {"T0", "new"} & set(core.controller.state.trains) == {"T0"}
    assert core.stops("new", "D", 84, direction=1).commands == ()
    assert command(core.stops("new", "C", 700, direction=1)).next_stop_id == "B"


@pytest.mark.parametrize(("incoming_s", "late_s"), [(170, 50), (260, 80)])
def test_a_train_with_no_command_is_expected_to_keep_the_planned_dwell_and_run(incoming_s, late_s):
    core = CoreDriver()
    core.order("mode", mode=Mode.OFF)
    core.calls(0, "B", late_s=50)
    assert core.report("T0", "INCOMING_AT", "C", incoming_s, "out0").departed.slip_s == late_s


@pytest.mark.parametrize(
    ("status", "stop_id", "at", "late_s"),
    [("STOPPED_AT", "B", 130, 60), ("STOPPED_AT", "B", 200, 160), ("IN_TRANSIT_TO", "C", 140, 40)],
)
def test_a_train_that_overstays_is_expected_to_stand_as_long_again_up_to_a_minute(
    status, stop_id, at, late_s
):
    core = CoreDriver(strategy="fixed")
    core.calls(0, "B")
    core.report("T0", status, stop_id, at, "out0")
    core.calls(0, "D", late_s=160)
    delays_s = core.calls(1, "C", late_s=100).situation.recent_delays_s
    assert delays_s == pytest.approx([late_s], abs=0.5)


def test_a_train_given_another_unknown_trip_keeps_the_direction_that_it_moves_in():
    core = CoreDriver()
    core.stops("X", "C", 0, "extra-1", direction=0)
    assert command(core.stops("X", "D", 100, "extra-2")).next_stop_id == "E"


def test_an_unknown_trip_waits_for_a_headway_only_at_its_first_stop():
    core = CoreDriver()
    core.stops("X", "C", 200, "x", direction=0)
    core.stops("Y", "C", 300, "y", direction=0)
    assert core.heads_for("Y", "D", 320).departed.slip_s == 0
