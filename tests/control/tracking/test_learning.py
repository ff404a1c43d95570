from operator import sub

import pytest

from regulator.control.modes import Mode
from regulator.line.usual_times import Estimate, Mean, Quantity
from tests.support.core import CoreDriver, command, small_line
from tests.support.dispatch import Service, blocked, dispatched_line


def out_times(core):
    return core.controller.roster.learning.pattern_times(core.controller.network.pattern_of["out0"])


def with_each_out_trip(change, until=6000, line=None):
    core = Service(line or dispatched_line(table=""))
    for number in range(24):
        change(core, f"out{number}")
    return core.run_until(until)


def test_a_longer_dwell_is_learned_at_its_own_stop_and_shows_as_an_overrun():
    core = with_each_out_trip(lambda core, trip: core.delay(trip, "C", 15))
    assert out_times(core).dwells_s[1:4] == pytest.approx([20, 35, 20], abs=1.5)
    assert out_times(core).runs_s == pytest.approx([80] * 7, abs=1)
    assert 0.5 < core.controller.roster.learning.usual_s(Quantity.DWELL_OVERRUN) < 3


def test_commands_allow_for_a_lasting_overrun_at_one_stop_and_not_for_one_incident():
    def overruns_s(lost_s):
        core = with_each_out_trip(lambda core, trip: core.delay(trip, "C", lost_s(trip)))
        pattern = core.controller.network.pattern_of["out0"]
        return [core.controller.roster.learning.overrun_s(pattern, index) for index in (2, 4)]

    usual_s = overruns_s(lambda _: 0)
    here_s, elsewhere_s = map(sub, overruns_s(lambda _: 15), usual_s)
    assert here_s > 8 > elsewhere_s
    assert overruns_s(lambda trip: 200 * (trip == "out15")) == pytest.approx(usual_s, abs=2)


def test_a_slower_run_is_learned():
    def slow(core, trip):
        core.delay(trip, "C", 30)
        core.reports[trip, "C"][1] -= 30

    assert out_times(with_each_out_trip(slow)).runs_s[1:4] == pytest.approx([80, 110, 80], abs=2)


def test_one_incident_hardly_moves_an_estimate():
    core = with_each_out_trip(
        lambda core, trip: core.delay(trip, "C", 200 * (trip == "out15")), 5000
    )
    assert out_times(core).dwells_s[2] == pytest.approx(20, abs=4)


def test_time_lost_round_a_stop_that_is_never_reported_is_still_learned():
    def skip(core, trip):
        core.delay(trip, "D", 40)
        del core.reports[trip, "D"]

    times = out_times(with_each_out_trip(skip))
    assert times.runs_s[2] + times.dwells_s[3] + times.runs_s[3] == pytest.approx(220, abs=4)


def test_no_feed_takes_an_estimate_out_of_bounds():
    core = with_each_out_trip(lambda core, trip: core.delay(trip, "C", 1500), 8000)
    assert 60 < out_times(core).dwells_s[2] <= 20 + 300


def test_each_period_of_the_day_keeps_its_own_figure():
    estimate = Estimate(Mean(20))
    for hour, dwell_s in ((8, 40), (14, 20)):
        for _ in range(60):
            estimate.add(dwell_s, hour)
    assert (estimate.at(8), estimate.at(14)) == pytest.approx((33.5, 20), abs=1)


def test_drivers_who_start_late_are_learned():
    core = with_each_out_trip(lambda core, trip: core.delay(trip, "A", 25), line=dispatched_line())
    assert core.controller.roster.learning.usual_s(Quantity.START_DELAY, "A") == pytest.approx(
        25, abs=4
    )
    assert core.controller.roster.learning.usual_s(Quantity.START_DELAY, "H") == pytest.approx(
        0, abs=2
    )


def test_blocks_that_do_not_hold_lose_their_credit():
    steady, shuffled = Service(dispatched_line(table="")), Service(dispatched_line(table=""))
    shuffled.renamed = {f"back{n}": f"back{n + 1}" for n in range(23)}
    assert steady.run_until(6000).controller.state.learned.block_share == 1
    assert shuffled.run_until(6000).controller.state.learned.block_share < 0.3


def overruns_learned(core, leaves_at):
    """Which overruns T0 teaches by leaving B then, and running to C in 80 s."""
    core.heads_for("T0", "C", leaves_at, "out0")
    core.stops("T0", "C", leaves_at + 80, "out0")
    return {key.split()[0] for key in core.controller.state.learned.estimates if "overrun" in key}


def test_an_obeyed_command_teaches_overruns_and_advice_teaches_none():
    learned = {}
    for mode in (Mode.AUTO, Mode.ADVISORY):
        core = CoreDriver(small_line())
        core.order("mode", mode=mode)
        core.calls(0, "B")
        learned[mode] = overruns_learned(core, 110)
    assert (len(learned[Mode.AUTO]), learned[Mode.ADVISORY]) == (3, set())


def test_an_operators_hold_is_not_learned_as_an_overrun():
    core = CoreDriver()
    core.calls(0, "B")
    assert command(core.order("hold", 81, train_id="T0", duration_s=25)).is_held
    assert overruns_learned(core, 105) == set()


def test_a_hold_by_dispatch_is_not_learned_as_a_dwell():
    core = blocked().run_until(2390)
    [held], before_s = core.told("out7", "D"), out_times(core).dwells_s[3]
    leaves_at = held.depart_s - core.origin_s
    assert leaves_at > 2500
    core.heads_for(held.train_id, "E", leaves_at, "out7")
    core.stops(held.train_id, "E", leaves_at + 80, "out7")
    assert out_times(core).dwells_s[3] == before_s
