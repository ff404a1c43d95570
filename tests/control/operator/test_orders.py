import pytest

from regulator.ato import decode
from regulator.control.modes import Mode, ModeState
from regulator.control.operator.standing import MOST_REMEMBERED_ORDERS, MOST_STANDING_ORDERS
from regulator.formats.line_folder import load_line
from tests.support.core import CoreDriver, command
from tests.support.lines import write_line


@pytest.mark.parametrize(
    ("mode", "sent"),
    [
        (Mode.AUTO, [("command", "fuzzy")]),
        (Mode.ADVISORY, [("advice", "fuzzy")]),
        (Mode.FIXED, [("command", "fixed")]),
        (Mode.OFF, []),
    ],
)
def test_the_mode_says_who_decides_and_who_hears(mode, sent):
    core = CoreDriver()
    assert core.order("mode", mode=mode).acknowledgement.accepted
    assert [(each.topic_kind, each.strategy) for each in core.calls(0, "B").commands] == sent


def test_a_mode_with_an_expiry_gives_way_to_the_one_before():
    modes = ModeState().ordered(Mode.FIXED, None).ordered(Mode.OFF, 100)
    assert (modes.at(99), modes.at(100)) == (Mode.OFF, Mode.FIXED)
    assert modes.ordered(Mode.AUTO, None).at(50) == Mode.AUTO


def test_a_strategy_order_lasts_until_it_expires():
    core = CoreDriver()
    core.order("strategy", strategy="headway")
    core.order("strategy", strategy="paper", duration_s=100)
    assert [command(core.calls(0, stop)).strategy for stop in "BC"] == ["paper", "headway"]


def test_a_hold_revises_a_standing_trains_command_and_a_release_sends_it_off():
    core = CoreDriver()
    first = command(core.calls(0, "B"))
    held = command(core.order("hold", at=85, train_id="T0"))
    released = command(core.order("release", at=900, train_id="T0"))
    assert len({first.id, held.id, released.id}) == 3
    assert held.depart_s > first.arrival_s + 3600
    assert released.depart_s == core.origin_s + 900
    assert first.dwell_s == held.dwell_s == released.dwell_s


def test_a_hold_with_an_expiry_departs_then():
    core = CoreDriver()
    core.order("hold", stop_id="B", direction_id=0, duration_s=300)
    assert command(core.calls(0, "B")).depart_s == core.origin_s + 300
    assert command(core.stops("U", "B", 380, "back0")).why.get("orders") is None


def test_a_train_held_twice_stays_until_both_are_released():
    core = CoreDriver()
    core.order("hold", train_id="T0")
    core.order("hold", stop_id="B")
    core.calls(0, "B")
    assert core.order("release", at=200, train_id="T0").commands == ()
    assert command(core.order("release", at=210, stop_id="B")).depart_s == core.origin_s + 210


def test_a_held_train_can_be_released_after_the_regulator_is_switched_off():
    core = CoreDriver()
    core.order("hold", train_id="T0")
    core.calls(0, "B")
    core.order("mode", at=100, mode=Mode.OFF)
    assert command(core.order("release", at=200, train_id="T0")).topic_kind == "command"


def test_a_train_that_has_left_is_not_revised():
    core = CoreDriver()
    core.calls(0, "B")
    core.heads_for("T0", "C", 95, "out0")
    assert core.order("hold", at=96, train_id="T0").commands == ()
    assert command(core.calls(0, "C")).is_held


def test_a_train_that_overstays_can_still_be_held():
    core = CoreDriver()
    core.calls(0, "B")
    core.calls(0, "B", late_s=100)
    assert command(core.order("hold", at=185, train_id="T0")).is_held


def test_a_fixed_level_and_dwell_last_until_cancelled():
    core = CoreDriver()
    core.order("fix_level", level=3, id="level")
    core.order("fix_dwell", dwell_s=27, stop_id="B")
    at_b = command(core.calls(0, "B"))
    assert (at_b.level, at_b.dwell_s) == (3, 27)
    assert command(core.order("cancel", at=82, order_id="level")).level != 3
    assert command(core.calls(0, "C")).dwell_s != 27


@pytest.mark.parametrize("limit_kmh", [47.5, 50, 60, 75])
def test_a_speed_restriction_outranks_a_fixed_level(limit_kmh):
    core = CoreDriver()
    core.order("fix_level", level=0)
    core.order("restrict_speed", stop_id="B", next_stop_id="C", speed_limit_kmh=limit_kmh)
    restricted, free = (command(core.calls(0, stop_id)) for stop_id in "BC")
    assert decode(restricted.nd_byte).speed_limit_kmh <= limit_kmh
    assert restricted.run_s > free.run_s
    assert free.level == command(core.stops("U", "B", 380, "back0")).level == 0


def test_limited_propulsion_sets_its_bits_and_a_longer_run():
    core = CoreDriver()
    usual = command(core.calls(0, "B"))
    limited = command(core.order("limit_propulsion", at=81, train_id="T0"))
    assert limited.nd_byte == usual.nd_byte | 0b1100_0000
    assert limited.run_s > usual.run_s


def test_a_repeated_order_is_answered_and_not_applied_again():
    core = CoreDriver()
    first = core.order("hold", train_id="T0", id="once")
    core.order("release", train_id="T0")
    assert core.order("hold", train_id="T0", id="once").acknowledgement == first.acknowledgement
    assert not command(core.calls(0, "B")).is_held


@pytest.mark.parametrize(
    ("action", "fields", "cause"),
    [
        ("hold", {"stop_id": "Z"}, "no stop 'Z'"),
        ("hold", {"stop_id": "B", "expires_at": 1e9}, "already passed"),
        ("release", {"train_id": "T0"}, "no standing order"),
        ("cancel", {"order_id": "nothing"}, "no standing order"),
        ("strategy", {"strategy": "fuzy"}, "did you mean 'fuzzy'"),
        ("fix_dwell", {"dwell_s": 45}, "from 10 to 30"),
        ("restrict_speed", {"stop_id": "A", "next_stop_id": "C", "speed_limit_kmh": 60}, "section"),
        ("restrict_speed", {"stop_id": "A", "next_stop_id": "B", "speed_limit_kmh": 30}, "47.5"),
    ],
)
def test_an_order_that_cannot_be_obeyed_is_refused_with_its_cause(action, fields, cause):
    core = CoreDriver()
    outcome = core.order(action, **fields)
    assert not outcome.acknowledgement.accepted
    assert cause in outcome.acknowledgement.reason
    assert core.controller.orders.standing(core.origin_s) == []


def test_when_standing_orders_are_at_their_limit_the_mode_can_still_change():
    core = CoreDriver()
    answers = [
        core.order("exclude", train_id=f"T{number}").acknowledgement.accepted
        for number in range(MOST_STANDING_ORDERS + 1)
    ]
    assert answers == [True] * MOST_STANDING_ORDERS + [False]
    assert core.order("mode", mode=Mode.OFF).acknowledgement.accepted


def test_an_order_just_after_a_release_still_reaches_the_train():
    core = CoreDriver()
    core.order("hold", train_id="T0")
    core.calls(0, "B")
    released = command(core.order("release", at=200, train_id="T0"))
    revised = command(core.order("limit_propulsion", at=203))
    assert revised.depart_s == released.depart_s == core.origin_s + 200


def test_an_order_for_another_train_does_not_revise_one_whose_hold_has_lapsed():
    core = CoreDriver()
    core.order("hold", train_id="T0", duration_s=200)
    core.calls(0, "B")
    assert core.order("limit_propulsion", at=205, train_id="T1").commands == ()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"stop_id": "B"}, {"stop_id": "C"}),
        ({"train_id": "T0"}, {"train_id": "T1"}),
        ({"stop_id": "B", "direction_id": 0}, {"stop_id": "B", "direction_id": 1}),
    ],
)
def test_a_release_ends_only_the_hold_that_it_names(one, other):
    core = CoreDriver()
    core.order("hold", **one)
    core.order("hold", **other)
    assert core.order("release", **other).acknowledgement.accepted
    assert command(core.calls(0, "B")).is_held
    assert command(core.order("release", at=200, **one)).depart_s == core.origin_s + 200


def test_a_release_leaves_a_trains_other_orders_standing():
    core = CoreDriver()
    core.order("fix_level", level=3, train_id="T0", id="level")
    core.order("hold", train_id="T0", stop_id="B", direction_id=0)
    core.order("release", train_id="T0")
    assert command(core.calls(0, "B")).order_ids == ("level",)


def test_a_lasting_order_replaces_its_like_and_one_with_an_expiry_only_suspends_it():
    core = CoreDriver()
    core.order("fix_level", level=1)
    core.order("fix_level", level=3, id="lasting")
    core.order("fix_level", level=5, id="brief", duration_s=180)
    at_b, at_c = (command(core.calls(0, stop_id)) for stop_id in "BC")
    assert (at_b.level, at_b.order_ids) == (5, ("lasting", "brief"))
    assert (at_c.level, at_c.order_ids) == (3, ("lasting",))


def test_an_ordered_mode_lapses_at_its_expiry():
    core = CoreDriver()
    core.order("mode", mode=Mode.FIXED)
    core.order("mode", mode=Mode.ADVISORY, duration_s=180)
    assert [command(core.calls(0, stop)).mode for stop in "BC"] == [Mode.ADVISORY, Mode.FIXED]


@pytest.mark.parametrize("mode", Mode)
def test_an_answer_names_its_order_and_warns_when_no_new_call_gets_a_command(mode):
    core = CoreDriver()
    assert core.order("mode", mode=mode, id="mode", duration_s=60).acknowledgement.id == "mode"
    answer = core.order("hold", train_id="T0", id="hold").acknowledgement
    assert (answer.id, answer.accepted) == ("hold", True)
    assert ("no new call" in answer.reason) == (mode in (Mode.OFF, Mode.ADVISORY))


@pytest.mark.parametrize("stop_id", [None, "B"])
def test_a_dwell_may_be_fixed_up_to_the_stops_limits_and_no_further(stop_id):
    answers = [
        CoreDriver().order("fix_dwell", dwell_s=dwell_s, stop_id=stop_id).acknowledgement.accepted
        for dwell_s in (9.9, 10, 30, 30.1)
    ]
    assert answers == [False, True, True, False]


def test_an_order_that_expires_as_it_comes_is_refused():
    core = CoreDriver()
    assert not core.order("hold", stop_id="B", expires_at=core.origin_s).acknowledgement.accepted


def test_the_oldest_answer_is_forgotten_only_past_the_limit():
    core = CoreDriver()
    core.order("mode", mode=Mode.FIXED, id="first")
    for _ in range(MOST_REMEMBERED_ORDERS - 1):
        core.order("mode", mode=Mode.AUTO)
    core.order("mode", mode=Mode.FIXED, id="first")
    assert command(core.calls(0, "B")).mode == Mode.AUTO
    core.order("mode", at=90, mode=Mode.AUTO)
    core.order("mode", at=90, mode=Mode.FIXED, id="first")
    assert command(core.calls(0, "C")).mode == Mode.FIXED


def test_a_duration_is_refused_until_the_event_clock_has_started():
    answer = CoreDriver(origin_s=0).order("hold", stop_id="B", duration_s=60).acknowledgement
    assert not answer.accepted
    assert "give expires_at" in answer.reason


@pytest.mark.parametrize(
    ("action", "fields", "cause"),
    [
        ("release", {"direction_id": 0}, "needs train_id or stop_id"),
        ("mode", {"mode": Mode.OFF, "train_id": "T0"}, "takes no train_id"),
        ("hold", {"stop_id": "B", "duration_s": 60, "expires_at": 2e9}, "not both"),
    ],
)
def test_an_order_whose_reach_is_unclear_cannot_be_made(action, fields, cause):
    with pytest.raises(ValueError, match=cause):
        CoreDriver().order(action, **fields)


@pytest.fixture
def two_platforms(tmp_path):
    """A line whose middle station has platform X towards C, and Y towards A."""
    stops = [
        ("stop_id", "stop_name", "stop_lat", "stop_lon", "location_type", "parent_station"),
        ("A", "First", 0, 10, 0, ""),
        ("middle", "Middle", 0.009, 10, 1, ""),
        ("X", "Middle", 0.009, 10, 0, "middle"),
        ("Y", "Middle", 0.009, 10, 0, "middle"),
        ("C", "Last", 0.018, 10, 0, ""),
    ]
    trips = {"out": (0, 28_800, "AXC"), "back": (1, 28_800, "CYA")}
    return load_line(write_line(tmp_path, trips=trips, stops=stops))


@pytest.mark.parametrize(("stop_id", "held"), [("X", "X"), ("Y", "Y"), ("middle", "XY")])
def test_a_hold_at_a_platform_is_for_its_direction_and_at_a_station_for_both(
    two_platforms, stop_id, held
):
    core = CoreDriver(two_platforms)
    core.order("hold", stop_id=stop_id)
    assert "".join(at for at in "XY" if command(core.stops(f"T{at}", at, 80)).is_held) == held


def test_a_restricted_section_may_be_named_by_either_platform_of_its_stations(two_platforms):
    core = CoreDriver(two_platforms)
    core.order("restrict_speed", stop_id="A", next_stop_id="Y", speed_limit_kmh=50, id="in")
    core.order("restrict_speed", stop_id="Y", next_stop_id="C", speed_limit_kmh=50, id="out")
    assert command(core.stops("T", "A", -20, "out")).order_ids == ("in",)
    assert command(core.stops("T", "X", 80, "out")).order_ids == ("out",)
