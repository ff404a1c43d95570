"""What an instance sends when it begins to publish, after an outage or a takeover."""

from dataclasses import replace

import pytest

from regulator.control.modes import Mode
from tests.support.core import CoreDriver, adopt, command, said_by, small_line, standing_by


def on_resuming(core, at):
    return list(standing_by(core).controller.resume(core.origin_s + at).commands)


def hear(core, heard, at):
    core.controller.note_published("T0", heard, core.origin_s + at)


@pytest.mark.parametrize("was_sent", [False, True])
@pytest.mark.parametrize(("after_s", "count"), [(0, 1), (1, 0)])
def test_an_ordinary_command_that_was_not_seen_is_owed_until_it_expires(was_sent, after_s, count):
    core = CoreDriver() if was_sent else standing_by(CoreDriver())
    first = command(core.calls(0, "B"))
    assert on_resuming(core, first.valid_until_s - core.origin_s + after_s) == [first] * count


def test_a_command_that_has_come_back_from_the_broker_is_not_sent_again():
    core = CoreDriver()
    hear(core, command(core.calls(0, "B")).id, 80)
    assert on_resuming(core, 81) == []


def test_a_call_that_the_other_instance_has_commanded_in_its_own_way_is_left_alone():
    core = standing_by(CoreDriver())
    first = command(core.calls(0, "B"))
    hear(core, replace(first, id="other", level=1, depart_s=first.depart_s + 3), 80)
    assert on_resuming(core, 81) == []


def test_a_command_that_is_heard_before_its_report_is_not_sent_again():
    core = standing_by(CoreDriver())
    hear(core, command(CoreDriver().calls(0, "C")), 180)
    for stop_id in "BC":
        core.calls(0, stop_id)
    assert on_resuming(core, 181) == []


def test_with_the_mode_off_only_a_revision_is_owed():
    core = CoreDriver()
    core.calls(0, "B")
    core.order("mode", at=81, mode=Mode.OFF)
    assert on_resuming(core, 81) == []
    held = command(core.order("hold", at=82, train_id="T0"))
    [again] = on_resuming(core, 82)
    assert again == held


def test_an_ordered_first_command_that_the_mode_kept_back_goes_when_the_mode_allows():
    leader, core = CoreDriver(), standing_by(CoreDriver())
    leader.order("fix_level", level=1)
    adopt(core, said_by(leader))
    core.calls(0, "B")
    leader.order("mode", at=81, mode=Mode.OFF)
    adopt(core, said_by(leader))
    assert on_resuming(core, 82) == []
    assert command(core.order("mode", at=83, mode=Mode.AUTO, id="auto")).level == 1


@pytest.mark.parametrize("was_seen", [False, True])
def test_a_release_that_ran_out_unseen_is_made_anew(was_seen):
    core = CoreDriver()
    core.order("hold", train_id="T0")
    held = command(core.calls(0, "B"))
    released = command(core.order("release", at=200, train_id="T0"))
    hear(core, (released if was_seen else held).id, 200)
    sent = on_resuming(core, 5000)
    assert len(sent) == (not was_seen)
    for again in sent:
        assert again.id not in (held.id, released.id)
        assert again.depart_s <= core.origin_s + 5000 < again.valid_until_s


@pytest.mark.parametrize("had_the_order", [False, True])
def test_an_ordered_command_is_owed_again_if_a_later_leader_does_not_list_it(had_the_order):
    core, other = CoreDriver(), CoreDriver()
    for each in (core, other)[: 1 + had_the_order]:
        each.order("fix_level", level=1)
    hear(core, command(core.calls(0, "B")).id, 80)
    other.calls(0, "B", late_s=5)
    adopt(standing_by(core), said_by(other))
    assert [each.level for each in on_resuming(core, 90)] == [1] * (not had_the_order)


def test_dispatchs_revision_is_owed_though_the_call_and_the_orders_are_the_same():
    core = standing_by(CoreDriver(small_line("[dispatch]\n")))
    first = command(core.stops("T0", "A", -200, "out0"))
    hear(core, replace(first, depart_s=first.depart_s + 120), -200)
    [revised] = on_resuming(core, -190)
    assert (revised.id != first.id, revised.depart_s) == (True, first.depart_s)
    hear(core, revised.id, -190)
    assert on_resuming(core, -180) == []
