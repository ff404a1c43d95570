from zoneinfo import ZoneInfo

import pytest

from regulator.ato import decode
from regulator.control.command import Proposal
from regulator.control.modes import Mode
from regulator.formats.line_folder import load_line
from regulator.line.physics.running import drive
from regulator.wire.payloads import command_payload
from tests.support.core import CoreDriver, command, small_line
from tests.support.lines import write_line, write_table


class Constant:
    """A strategy that asks for the same at every call."""

    name = "constant"

    def __init__(self, level=9, dwell_s=20, **more):
        self.proposal = Proposal(level, dwell_s, **more)

    def propose(self, situation):
        return self.proposal


def asking(**proposal):
    return CoreDriver(strategy=Constant(**proposal))


@pytest.mark.parametrize(("parity", "frame"), [("even", "01001001101"), ("odd", "01001001111")])
def test_the_frame_has_the_lines_parity(parity, frame):
    line = small_line(f'[regulation]\nparity = "{parity}"')
    sent = command(CoreDriver(line, "fixed").calls(0, "B"))
    assert (sent.nd_byte, sent.nd_frame) == (0b1001_0011, frame)


def test_a_proposal_within_the_limits_is_sent_with_its_dwell_to_a_tenth_of_a_second():
    core = asking(level=5, dwell_s=17.46)
    sent = command(core.calls(0, "B"))
    profile = small_line().sections["B", "C"].profiles[5]
    assert (sent.train_id, sent.strategy, sent.mode) == ("T0", "constant", Mode.AUTO)
    assert (sent.level, sent.nd_byte, sent.run_s) == (5, profile.nd_byte, profile.run_s)
    assert (sent.dwell_s, sent.depart_s) == (17.5, core.origin_s + 97.5)
    assert sent.valid_until_s == sent.depart_s + 10
    assert sent.why == {"limits": []}
    assert sent.is_fallback is False


@pytest.mark.parametrize(
    ("asked", "level", "dwell_s", "limits"),
    [
        ({"dwell_s": 9}, 9, 10, ["a dwell of 9 s is outside the stop's limits"]),
        ({"dwell_s": 31}, 9, 30, ["a dwell of 31 s is outside the stop's limits"]),
        ({"level": 16.5}, 16, 20, []),
        ({"level": 17}, 16, 20, ["the section's table has no level 17"]),
        ({"level": -1}, 0, 20, ["the section's table has no level -1"]),
    ],
)
def test_a_limit_is_applied_and_listed_after_the_strategys_own(asked, level, dwell_s, limits):
    sent = command(asking(**asked, why={"limits": ["its own"]}).calls(0, "B"))
    assert (sent.level, sent.dwell_s, sent.why["limits"]) == (level, dwell_s, ["its own", *limits])


@pytest.mark.parametrize(
    ("hold_s", "leaves_s", "limits"), [(-30, 0, 0), (40.54, 40.5, 0), (180, 180, 0), (181, 180, 1)]
)
def test_a_trip_is_held_at_its_first_stop_for_at_most_the_lines_limit(hold_s, leaves_s, limits):
    core = asking(hold_s=hold_s)
    sent = command(core.calls(0, "A", late_s=-60))
    assert (sent.depart_s - core.origin_s, len(sent.why["limits"])) == (leaves_s, limits)


def test_a_strategy_cannot_hold_a_train_after_its_first_stop():
    core = asking(hold_s=100)
    assert command(core.calls(0, "B")).depart_s == core.origin_s + 100


def test_a_command_made_in_place_of_a_failed_strategy_is_marked_as_a_fallback():
    sent = command(asking(hold_s=float("nan")).calls(0, "B"))
    assert (sent.strategy, sent.level, sent.dwell_s, sent.is_fallback) == ("fixed", 9, 20, True)


@pytest.mark.parametrize(("asked", "limit_kmh", "level"), [(0, 65, 5), (0, 64, 6), (9, 65, 9)])
def test_a_speed_restriction_slows_a_train_no_more_than_it_must(asked, limit_kmh, level):
    core = asking(level=asked)
    core.order("restrict_speed", stop_id="B", next_stop_id="C", speed_limit_kmh=limit_kmh)
    sent = command(core.calls(0, "B"))
    assert (sent.level, sent.why["limits"]) == (level, [f"speed is restricted to {limit_kmh} km/h"])


def test_limited_propulsion_keeps_the_level_and_its_speed_limit():
    core = asking(level=5)
    core.order("limit_propulsion")
    sent = command(core.calls(0, "B"))
    assert (sent.level, decode(sent.nd_byte).speed_limit_kmh) == (5, 65)


def test_a_hold_with_no_expiry_is_sent_as_twelve_hours():
    core = CoreDriver()
    core.order("hold", train_id="T0")
    sent = command(core.calls(0, "B"))
    assert sent.depart_s == sent.arrival_s + 12 * 3600


def test_a_hold_that_ends_within_the_dwell_does_not_shorten_it():
    core = asking()
    core.order("hold", train_id="T0", duration_s=85)
    assert command(core.calls(0, "B")).depart_s == core.origin_s + 100


def test_a_payload_has_order_ids_only_when_orders_bear_on_it():
    core = CoreDriver()
    core.order("fix_level", level=3, stop_id="B", id="level")
    core.order("fix_dwell", dwell_s=27, stop_id="B", id="dwell")
    core.order("hold", train_id="T1")
    at_b, at_c = (
        command_payload(command(core.calls(0, stop)), ZoneInfo("UTC"), 1) for stop in "BC"
    )
    assert at_b["order_ids"] == ["level", "dwell"]
    assert at_b["why"]["orders"] == [
        {"id": "level", "action": "fix_level", "author": "desk"},
        {"id": "dwell", "action": "fix_dwell", "author": "desk"},
    ]
    assert "order_ids" not in at_c
    assert "orders" not in at_c["why"]


@pytest.mark.parametrize("limits_kmh", [(51,), (70, 51), (54.5, 51), (51, 70)])
def test_a_restriction_below_the_tables_slowest_level_lowers_that_levels_speed(
    tmp_path, limits_kmh
):
    rows = [("B", "C", 0, 0xAB, 78.5, 24), ("B", "C", 8, 150, 88, 17), ("B", "C", 16, 163, 99, 13)]
    header = ("from_stop_id", "to_stop_id", "level", "nd_byte", "run_s", "energy_kwh")
    write_table(tmp_path / "profiles.csv", [header, *rows])
    line = load_line(write_line(tmp_path))
    core = CoreDriver(line, Constant(level=0))
    section = {"stop_id": "B", "next_stop_id": "C"}
    for limit_kmh in limits_kmh:
        core.order("restrict_speed", **section, speed_limit_kmh=limit_kmh, duration_s=600)
    sent = command(core.calls(0, "B"))
    assert (sent.level, sent.nd_byte, decode(sent.nd_byte).speed_limit_kmh) == (16, 161, 51)
    table, lowered = (drive(line.sections["B", "C"].track, line.train, byte) for byte in (163, 161))
    assert sent.run_s == pytest.approx(99 + lowered.run_s - table.run_s, abs=0.02)
