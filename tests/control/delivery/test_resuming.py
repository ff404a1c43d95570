from dataclasses import replace

import orjson
import pytest

from regulator.control.modes import Mode
from regulator.daemon.delivery import SeenCommands
from tests.support.core import CoreDriver, command, small_line


def sent_on_resuming(core, seen, at):
    commands, unsent = seen.undelivered(core.controller, core.origin_s + at)
    return [*commands, *core.controller.resume(unsent, core.origin_s + at).commands]


def having_seen(core, *commands):
    seen = SeenCommands({})
    for each in commands:
        payload = orjson.dumps(each.payload(core.controller.line.timetable.zone, 0))
        seen.note_payload(each.train_id, payload)
    return seen


def test_an_ordinary_command_is_owed_until_it_is_seen_or_expires():
    core = CoreDriver()
    first = command(core.calls(0, "B"))
    last_s = first.valid_until_s - core.origin_s
    assert sent_on_resuming(core, having_seen(core), last_s) == [first]
    assert sent_on_resuming(core, having_seen(core), last_s + 1) == []
    renamed = replace(first, id="the same call, by another name")
    assert sent_on_resuming(core, having_seen(core, renamed), 81) == []
    assert SeenCommands({}).note_payload("T1", b'{"id": 1}') is None


def test_with_the_mode_off_only_a_revision_is_owed():
    core = CoreDriver()
    first = command(core.calls(0, "B"))
    core.order("mode", at=81, mode=Mode.OFF)
    assert sent_on_resuming(core, having_seen(core), 81) == []
    held = command(core.order("hold", at=82, train_id="T0"))
    assert sent_on_resuming(core, having_seen(core, first), 82) == [held]


def test_an_ordered_first_command_that_the_mode_kept_back_goes_when_the_mode_allows():
    core = CoreDriver()
    core.order("fix_level", level=1)
    core.calls(0, "B")
    core.order("mode", at=81, mode=Mode.OFF)
    assert sent_on_resuming(core, having_seen(core), 82) == []
    assert command(core.order("mode", at=83, mode=Mode.AUTO)).level == 1


def test_a_release_that_ran_out_unsent_is_made_anew_and_one_that_was_sent_is_not():
    core = CoreDriver()
    core.order("hold", train_id="T0")
    held = command(core.calls(0, "B"))
    released = command(core.order("release", at=200, train_id="T0"))
    assert sent_on_resuming(core, having_seen(core, released), 5000) == []
    [again] = sent_on_resuming(core, having_seen(core, held), 5000)
    assert again.id not in (held.id, released.id)
    assert again.depart_s <= core.origin_s + 5000 < again.valid_until_s


@pytest.mark.parametrize("had_the_order", [False, True])
def test_an_ordered_command_is_owed_again_if_a_later_leader_does_not_list_it(had_the_order):
    core, other = CoreDriver(), CoreDriver()
    for each in (core, other)[: 1 + had_the_order]:
        each.order("fix_level", level=1)
    seen = having_seen(core, command(core.calls(0, "B")))
    other.calls(0, "B", late_s=5)
    seen.note_handed(other.controller.handed_trains())
    assert [each.level for each in sent_on_resuming(core, seen, 90)] == [1] * (not had_the_order)


def test_dispatchs_revision_is_owed_though_the_call_and_the_orders_are_the_same():
    core = CoreDriver(small_line("[dispatch]\n"))
    first = command(core.stops("T0", "A", -200, "out0"))
    other = replace(first, depart_s=first.depart_s + 120)  # as another instance had it
    [revised] = sent_on_resuming(core, having_seen(core, other), -190)
    assert (revised.id != first.id, revised.depart_s) == (True, first.depart_s)
    assert sent_on_resuming(core, having_seen(core, revised), -180) == []
