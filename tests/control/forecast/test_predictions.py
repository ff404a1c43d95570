import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

from regulator import Regulator
from regulator.formats.gtfs_realtime import FeedReader
from regulator.formats.gtfs_realtime.predictions import trip_updates
from tests.support.core import EIGHT_S
from tests.support.dispatch import TURN_BACKS, Service, dispatched_line, train_of
from tests.support.lines import imported
from tests.support.needs import shared_data


def calls_of(core, trip_id):
    [trip] = [each for each in core.controller.predictions() if each.trip_id == trip_id]
    return {c.stop_id: (c.arrival_s - EIGHT_S, c.departure_s - EIGHT_S) for c in trip.calls}


def feed_of(core):
    controller = core.controller
    return trip_updates(controller.line, controller.predictions(), controller.state.now_s)


def updates_of(core):
    return {each.id: each.trip_update for each in FeedMessage.FromString(feed_of(core)).entity}


@pytest.mark.parametrize("table", ["", "[dispatch]\n"])
def test_on_a_punctual_line_the_predictions_are_the_timetable_round_the_terminal(table):
    core = Service(dispatched_line(table=table)).run_until(3050)
    assert calls_of(core, "out9")["H"] == pytest.approx((3380, 3380), abs=3)
    assert calls_of(core, "back12")["E"] == pytest.approx((3880, 3900), abs=3)


def test_where_times_vary_the_predictions_are_early_by_more_the_further_off_they_are():
    core = Service(dispatched_line(table=""))
    for number, (trip, stop_id) in enumerate(list(core.reports)):
        core.reports[trip, stop_id][0] -= 9 * (number % 2)
    core.run_until(3050)
    [trip] = [
        each for each in core.controller.forecast().trips if each.train and each.plan.id == "out10"
    ]
    early_s = [
        at_s - EIGHT_S - given[0]
        for at_s, given in zip(trip.arrivals_s, calls_of(core, "out10").values(), strict=True)
    ]
    assert 0 < early_s[0] < early_s[3] < early_s[-1] < 60


def test_a_hold_shows_at_its_stop_and_at_those_after():
    core = Service(dispatched_line(table="")).run_until(1390)
    core.order("hold", 1390, train_id=train_of("out4"), duration_s=200)
    calls = calls_of(core, "out4")
    assert calls["C"] == (1380, 1590)
    assert calls["D"][0] == pytest.approx(1670, abs=12)


def test_a_short_turn_skips_the_rest_of_the_trip_and_adds_one_back():
    core, name = Service(dispatched_line(TURN_BACKS)).run_until(1900), train_of("out6")
    core.order("short_turn", 1900, train_id=name, stop_id="C")
    updates = updates_of(core)
    skipped = TripUpdate.StopTimeUpdate.SKIPPED
    calls = updates["out6"].stop_time_update
    assert "".join(c.stop_id for c in calls if c.schedule_relationship == skipped) == "DEFGH"
    back = updates[f"{name}-A"]
    assert back.trip.schedule_relationship == TripDescriptor.ADDED
    assert [each.stop_id for each in back.stop_time_update] == ["C", "B", "A"]


def test_the_feed_has_what_the_reference_requires():
    core = Service().run_until(1390)
    feed = FeedMessage.FromString(feed_of(core))
    assert feed.IsInitialized()
    assert (feed.header.gtfs_realtime_version, feed.header.timestamp) == ("2.0", EIGHT_S + 1380)
    assert len({each.id for each in feed.entity}) == len(feed.entity) > 10
    for update in (each.trip_update for each in feed.entity):
        assert (update.trip.start_date, update.trip.route_id) == ("20250304", "R")
        assert update.timestamp <= feed.header.timestamp
        sequences = [call.stop_sequence for call in update.stop_time_update]
        assert sequences == list(range(sequences[0], 9))
        timed = [call for call in update.stop_time_update if not call.schedule_relationship]
        times_s = [each.time for call in timed for each in (call.arrival, call.departure)]
        assert times_s == sorted(times_s)


@pytest.mark.parametrize("at", [1390, 1450, 1790])
def test_our_own_bridge_finds_each_train_where_it_is(at):
    core = Service().run_until(at)
    snapshot = FeedReader(core.controller.line, {}).read(feed_of(core), "ours")
    found = {name: (each["stop_id"], each["status"]) for name, each in snapshot.positions}
    trains = core.controller.state.trains.values()
    assert found == {t.id: (t.stop_id, t.status) for t in trains if not t.call.is_last}


def test_predictions_from_python_come_in_order_and_change_nothing():
    stopped = {"timestamp": 1772449200, "stop_id": "moema-0", "status": "STOPPED_AT"}
    regulator = Regulator("line5")
    regulator.receive("metro/line5/position/T1", stopped, 1772449201)
    calls = regulator.predictions(1772449205)
    regulator.predictions(1772450000)
    assert calls == regulator.predictions(1772449205)
    assert calls == sorted(calls, key=lambda call: call["arrival_s"])
    own = [call for call in calls if call["train_id"] == "T1"]
    assert [call["stop_id"] for call in own[:2]] == ["moema-0", "aacd-servidor-0"]
    assert own[0].keys() == {"train_id", "trip_id", "stop_id", "arrival_s", "departure_s"}


def test_replay_scores_the_predictions_of_a_real_morning(cli):
    log = shared_data("mbta/positions_2023-05-08.jsonl")
    found = cli("replay", log, "--line", imported("blue"), "--predictions", "--json").json
    assert found["predictions"]["score"] > 0.93
    assert min(each["predictions"] for each in found["predictions"]["ranges"]) > 1000
