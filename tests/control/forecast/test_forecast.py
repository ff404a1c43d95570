import pytest

from regulator.formats.journal.checkpoint import checkpoint
from tests.support import shapes
from tests.support.core import EIGHT_S, CoreDriver
from tests.support.dispatch import Service, dispatched_line, train_of


def undispatched():
    return Service(dispatched_line(table=""))


def trips_of(core, train_id):
    return [trip for trip in core.controller.forecast().trips if trip.train_id == train_id]


def starts(core, direction_id):
    trips = core.controller.forecast().trips
    return sorted(
        round(trip.departures_s[0] - EIGHT_S)
        for trip in trips
        if trip.start and trip.departures_s and trip.pattern.platforms[0][1] == direction_id
    )


def test_a_train_is_followed_round_the_terminal_by_its_block():
    core = undispatched().run_until(1250)
    present, following, *_ = trips_of(core, train_of("out3"))
    assert present.arrivals_s[-1] - EIGHT_S == pytest.approx(900 + 680, abs=2)
    assert (following.start.trip.id, following.departures_s[0] - EIGHT_S) == ("back6", 1800)


def test_a_late_train_starts_its_next_trip_once_it_has_turned():
    core = undispatched()
    core.delay("out3", "C", 250)
    present, following, *_ = trips_of(core.run_until(1400), train_of("out3"))
    assert following.departures_s[0] == pytest.approx(present.arrivals_s[-1] + 90)
    assert following.departures_s[0] - EIGHT_S > 1820


def test_trains_from_the_depot_are_expected_until_they_fail_to_appear():
    core = undispatched()
    core.cancel("out2")
    assert starts(core.run_until(400), 0)[:2] == [600, 900]
    assert starts(core.run_until(700), 0)[0] == 900


def test_a_cancelled_trip_leaves_a_gap_at_the_far_terminal():
    core = undispatched()
    core.cancel("out5")
    assert starts(core.run_until(1850), 1)[:2] == [2100, 2700]


def test_with_no_known_trip_trains_turn_in_their_order_of_arrival_after_the_usual_layover():
    core = undispatched()
    core.renamed = {trip: f"x{trip}" for trip, _ in core.reports}
    core.run_until(2150)
    assert all(trip.start.trip is None for trip in core.controller.forecast().trips if trip.start)
    assert starts(core, 1)[:3] == pytest.approx([2400, 2700, 3000], abs=15)


def test_a_train_that_is_passed_at_the_terminal_has_left_service():
    core = undispatched()
    core.cancel("back6", "out9")
    assert trips_of(core.run_until(1700), train_of("out3"))
    assert not trips_of(core.run_until(2050), train_of("out3"))


def test_a_train_on_a_circle_goes_round_again():
    core = CoreDriver(shapes.circle())
    core.stops("T", "S13", 0, "unknown")
    present, following, *_ = trips_of(core, "T")
    assert (present.last, following.first) == (14, 0)
    assert following.departures_s[0] > present.arrivals_s[-1]


def test_followers_queue_behind_a_declared_blockage_at_the_least_headway():
    core = undispatched().run_until(1190)
    core.order("blockage", 1190, stop_id="D", direction_id=0, duration_s=900)
    forecast = core.controller.forecast()
    leaving_s = sorted(
        trip.departures_s[3 - trip.first] - EIGHT_S
        for trip in forecast.trips
        if trip.pattern.platforms[0][1] == 0 and 0 <= 3 - trip.first < len(trip.departures_s)
    )
    assert leaving_s[:4] == [2090, 2180, 2270, 2360]


def test_forecasting_changes_nothing():
    core = Service().run_until(1250)
    before = checkpoint(core.controller.state)
    assert core.controller.forecast().trips
    assert checkpoint(core.controller.state) == before


def test_a_train_reported_at_its_terminal_only_under_its_next_trip_is_known_to_have_turned():
    core = CoreDriver(dispatched_line())
    core.stops("T", "G", 580 + 400, "out0")
    core.heads_for("T", "H", 1000, "out0")
    core.stops("T", "H", 1080, "back3")
    assert trips_of(core, "T")[0].departures_s[0] - EIGHT_S == pytest.approx(1080 + 90, abs=5)


def test_a_waiting_train_stays_in_the_forecast_though_its_feed_reports_only_changes():
    core = CoreDriver(dispatched_line())
    core.stops("T", "A", 0, "out3")
    core.stops("U", "H", 500, "back2")
    assert trips_of(core, "T")
