"""An operator's last word reaches the train, or the answer says why it cannot."""

import pytest

from regulator.control.controller import Controller
from regulator.control.modes import Mode
from regulator.control.tracking.forgetting import MOST_TRAINS
from regulator.formats.journal.checkpoint import checkpoint, restore
from regulator.formats.line_folder import load_line
from tests.support.core import STOPS, CoreDriver, command, small_line
from tests.support.lines import write_line


def holding():
    core = CoreDriver()
    core.calls(0, "B")
    assert command(core.order("hold", at=85, train_id="T0", id="crowd-1")).is_held
    return core


def stands(core, at, train_id="T0"):
    return core.stops(train_id, "B", at, "out0").commands


def assert_releases(core, commands, at):
    last = commands[-1]
    assert (last.stop_id, last.topic_kind, last.is_held) == ("B", "command", False)
    assert last.depart_s <= core.origin_s + at + 30
    assert last.valid_until_s > core.origin_s + at


def test_a_release_is_renewed_while_the_train_stands_and_ever_more_rarely():
    core = holding()
    sent = [command(core.order("release", at=100, train_id="T0"))]
    assert stands(core, 105) == ()
    assert_releases(core, stands(core, 111), 111)
    sent += [each for at in range(115, 50_000, 20) for each in stands(core, at)]
    assert 20 < len({each.id for each in sent}) == len(sent) <= 32
    assert {each.depart_s for each in sent} == {core.origin_s + 100}


def test_an_ordinary_call_is_never_renewed_even_after_a_hold_at_the_stop_before():
    core = holding()
    core.order("release", at=100, train_id="T0")
    sent = [each for late_s in range(0, 600, 20) for each in core.calls(0, "C", late_s).commands]
    assert len(sent) == 1


@pytest.mark.parametrize(
    ("status", "stop_id"), [("IN_TRANSIT_TO", "C"), ("IN_TRANSIT_TO", "E"), ("STOPPED_AT", "C")]
)
def test_a_release_during_a_flicker_has_gone_by_the_next_true_report(status, stop_id):
    core = holding()
    core.report("T0", status, stop_id, 500, "out0")
    released = core.order("release", at=501, train_id="T0")
    assert released.acknowledgement.accepted
    assert_releases(core, released.commands + stands(core, 505), 505)


def test_a_held_train_whose_last_report_was_a_stray_one_is_released_once():
    core = holding()
    core.heads_for("T0", "C", 500, "out0")
    assert command(core.order("fix_level", at=501, level=1)).is_held
    assert_releases(core, core.order("release", at=900, train_id="T0").commands, 900)
    assert core.order("fix_level", at=905, level=2).commands == ()
    assert core.heads_for("T0", "C", 920, "out0").commands == ()


@pytest.mark.parametrize("fields", [{"action": "hold"}, {"action": "fix_level", "level": 1}])
def test_an_order_during_a_flicker_goes_with_the_next_true_report(fields):
    core = CoreDriver()
    core.calls(0, "B")
    core.heads_for("T0", "C", 85, "out0")
    answer = core.order(at=86, train_id="T0", id="it", **fields).acknowledgement
    assert "once it is reported standing" in answer.reason
    assert [each.order_ids for each in stands(core, 120)] == [("it",)]


@pytest.mark.parametrize("reports_first", [False, True])
def test_a_held_train_is_not_forgotten_in_hours_of_silence(reports_first):
    core = holding()
    core.stops("other", "E", 15_000, direction=1)
    if reports_first:
        assert all(each.is_held for each in stands(core, 15_001))
    assert_releases(core, core.order("release", at=15_002, train_id="T0").commands, 15_002)


def test_a_held_train_is_not_forgotten_in_a_flood_or_when_the_clock_is_put_back():
    core = holding()
    for number in range(MOST_TRAINS + 1):
        core.heads_for(f"ghost{number}", "E", 90)
    core.stops("T0", "B", 400, "out0")
    core.stops("other", "E", 200, direction=1, now=200)
    core.order("release", at=201, train_id="T0")
    assert_releases(core, stands(core, 202), 202)


def test_a_hold_with_no_expiry_outlasts_twelve_hours():
    core = holding()
    [longer] = [each for at in range(100, 43_000, 900) for each in stands(core, at)]
    assert longer.depart_s == longer.arrival_s + 24 * 3600


def test_a_release_frees_a_train_held_by_a_command_that_was_forgotten():
    first, core = command(CoreDriver().calls(0, "B")), CoreDriver()
    assert stands(core, 300)[0].id == first.id  # which the train drops
    outcome = core.order("release", at=301, train_id="T0")
    assert outcome.acknowledgement.reason == "it releases T0 at Stop B"
    assert command(outcome).id != first.id
    assert_releases(core, outcome.commands, 301)


def test_a_release_overrules_dispatch_within_its_limits():
    core = CoreDriver(small_line("[dispatch]\nearly_s = 100\n"))
    assert command(core.stops("T0", "A", -250, "out0")).depart_s == core.origin_s
    assert command(core.order("release", at=-240, train_id="T0")).depart_s == core.origin_s - 100
    assert core.stops("T0", "A", -150, "out0").commands == ()


def test_an_order_that_lapses_revises_a_train_that_still_stands():
    core = holding()
    assert command(core.order("fix_level", at=90, level=1, duration_s=60)).level == 1
    revised = command(core.flow("E", 151, percent=0))
    assert (revised.level != 1, revised.order_ids) == (True, ("crowd-1",))


def test_an_order_lapses_though_no_message_comes():
    core = holding()
    core.order("fix_level", at=90, level=1, duration_s=60)
    before = checkpoint(core.controller.state)
    assert core.controller.end_lapsed(core.origin_s + 149) is None
    assert checkpoint(core.controller.state) == before
    revised = command(core.controller.end_lapsed(core.origin_s + 150))
    assert (revised.level != 1, revised.order_ids) == (True, ("crowd-1",))


@pytest.mark.parametrize("mode", [Mode.OFF, Mode.ADVISORY])
@pytest.mark.parametrize("mode_after", [None, Mode.AUTO])
def test_a_train_that_arrived_with_no_command_can_be_held_and_released(mode, mode_after):
    core = CoreDriver()
    core.order("mode", mode=mode)
    core.calls(0, "B")
    if mode_after:
        assert core.order("mode", at=81, mode=mode_after).commands == ()
    held = command(core.order("hold", at=82, train_id="T0"))
    assert (held.topic_kind, held.is_held) == ("command", True)
    assert_releases(core, core.order("release", at=300, train_id="T0").commands, 300)


@pytest.mark.parametrize("mode", [Mode.OFF, Mode.ADVISORY])
def test_other_orders_wait_until_trains_are_commanded_again(mode):
    core = CoreDriver()
    core.order("hold", stop_id="B")
    core.order("mode", mode=mode, duration_s=100)
    sent = [*core.calls(0, "B").commands, *core.order("fix_level", at=81, level=1).commands]
    assert all(each.topic_kind == "advice" for each in [*sent, *stands(core, 90)])
    [told] = stands(core, 101)
    assert (told.topic_kind, told.level, told.is_held) == ("command", 1, True)


@pytest.mark.parametrize("named", ["T0", "new"])
@pytest.mark.parametrize("renamed_at", [90, 400])
def test_a_hold_and_its_release_follow_a_train_whose_id_changes(named, renamed_at):
    core = holding()
    assert {each.train_id for each in stands(core, renamed_at, "new") if each.is_held} >= {"new"}
    released = core.order("release", at=renamed_at + 5, train_id=named).commands
    assert {each.train_id for each in released if not each.is_held} == {"T0", "new"}
    assert len({each.id for each in released}) == 2


def test_a_new_id_that_cannot_be_told_from_another_train_is_reported():
    core = holding()
    assert list(core.controller.answers.unmatched()) == []
    core.stops("new", "B", 95, direction=0)
    assert "'new' has since been reported in its place" in next(core.controller.answers.unmatched())


def line_with(folder, stop_id, name):
    stop_ids = [stop_id if each == "C" else each for each in STOPS]
    stops = [("stop_id", "stop_name", "stop_lat", "stop_lon")]
    stops += [
        (s, name if s == stop_id else f"Stop {s}", n / 111, 10) for n, s in enumerate(stop_ids)
    ]
    return load_line(write_line(folder, trips={"out0": (0, 28_800, stop_ids)}, stops=stops))


@pytest.mark.parametrize(("name", "follows"), [("Stop C", True), ("Another name", False)])
def test_a_restriction_follows_a_stop_whose_id_changes_or_else_is_reported(tmp_path, name, follows):
    core, line = CoreDriver(), line_with(tmp_path, "C2", name)
    core.order("restrict_speed", stop_id="B", next_stop_id="C", speed_limit_kmh=50, id="works")
    core.controller = Controller(line, state=restore(checkpoint(core.controller.state), line))
    assert bool(command(core.calls(0, "B")).order_ids) == follows
    assert bool(list(core.controller.answers.unmatched())) != follows
    assert core.order("cancel", at=81, order_id="works").acknowledgement.accepted


def test_a_different_order_under_a_used_id_is_refused_and_the_same_one_is_not():
    core = holding()
    refusal = core.order("release", at=90, train_id="T0", id="crowd-1").acknowledgement
    assert (refusal.accepted, "already used the id 'crowd-1'" in refusal.reason) == (False, True)
    assert core.order("hold", at=91, train_id="T0", id="crowd-1").acknowledgement.accepted


TURNING = '[dispatch]\n[[turn_backs]]\nfrom_stop_id = "D"\nto_stop_id = "D"\n'


@pytest.mark.parametrize(
    ("action", "fields", "reason"),
    [
        ("hold", {"train_id": "T0"}, "it bears on T0 at Stop B"),
        ("hold", {"train_id": "t0"}, "it matches no known train; did you mean 'T0'?"),
        ("hold", {"stop_id": "stop  b"}, "it bears on T0 at Stop B"),
        ("hold", {"stop_id": "C"}, "no train stands at Stop C now"),
        ("hold", {"stop_id": "F", "direction_id": 0}, "it matches no call: every trip ends at F"),
        ("fix_level", {"level": 2}, "it bears on T0 at Stop B"),
        ("blockage", {"stop_id": "Stop B", "duration_s": 300}, "it bears on T0 at Stop B"),
        ("short_turn", {"train_id": "T0", "stop_id": "Stop D"}, "T0 will end its trip at Stop D"),
        (
            "short_turn",
            {"train_id": "X", "stop_id": "D"},
            "it matches no known train; choose from T0",
        ),
    ],
)
def test_the_answer_says_what_the_order_bears_on(action, fields, reason):
    core = CoreDriver(small_line(TURNING))
    core.calls(0, "B")
    answer = core.order(action, at=81, **fields).acknowledgement
    assert (answer.accepted, answer.reason) == (True, reason)


def test_an_answer_warns_of_a_direction_that_the_platform_lacks(tmp_path):
    core = CoreDriver(line_with(tmp_path, "C", "São Bento"))
    answer = core.order("hold", stop_id="SAO-BENTO", direction_id=1).acknowledgement
    assert answer.reason == "it matches no platform: C has no direction 1"


def test_a_release_names_the_hold_that_it_does_not_end():
    core = holding()
    core.order("hold", at=86, stop_id="Stop B", id="platform")
    for is_accepted in (True, False):
        answer = core.order("release", at=90, train_id="T0").acknowledgement
        assert answer.accepted == is_accepted
        assert "T0 is still held by order 'platform'" in answer.reason
    assert_releases(core, core.order("release", at=91, stop_id="B").commands, 91)
