import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage
from hypothesis import given
from hypothesis import strategies as st

from regulator.errors import InputError
from regulator.formats.gtfs_realtime import MAX_SNAPSHOT_BYTES, FeedReader
from regulator.formats.line_folder.folder import open_folder
from regulator.wire.payloads import ADAPTERS
from tests.support.lines import write_flushing_line, write_line
from tests.support.needs import shared_data

NOW_S = 1708156800  # 08:00, when back0 leaves D. It reaches C at 08:01:20, and stands 20 s
OURS = {"trip": {"trip_id": "back0"}, "stop_id": "B", "vehicle": {"id": "v"}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    frequencies = "trip_id,start_time,end_time,headway_secs\nout0,09:00:00,10:00:00,600\n"
    return open_folder(write_line(tmp_path_factory.mktemp("line"), frequencies=frequencies))


def reader_of(folder):
    places = folder.completed.feed.places.values()
    return FeedReader(folder.line, {place.id: place.point for place in places})


def snapshots_of(folder):
    reader = reader_of(folder)

    def read(*entities, time_s=NOW_S):
        feed = FeedMessage(
            header={"gtfs_realtime_version": "2.0", "timestamp": time_s},
            entity=[{"id": str(n), **entity} for n, entity in enumerate(entities)],
        )
        return reader.read(feed.SerializeToString(), "feed.pb")

    return read


@pytest.fixture
def snapshot(folder):
    return snapshots_of(folder)


def follow(snapshot, entities_by_time):
    """Each position of the snapshots, as its seconds after 08:00, its status and its stop."""
    return [
        (payload["timestamp"] - NOW_S, payload["status"], payload["stop_id"])
        for at, entity in entities_by_time.items()
        for _, payload in snapshot(entity, time_s=NOW_S + at).positions
    ]


def at_km(km, trip=None, **position):
    """A vehicle that far from A, which is 1 km from B, and so on."""
    point = {"latitude": km / 111.195, "longitude": 10, **position}
    return {"vehicle": {"trip": trip or {}, "position": point, "vehicle": {"id": "v"}}}


def update(trip_id, *calls):
    """Each call is a stop, and its arrival and departure in seconds after 08:00."""
    updates = [
        {
            "stop_id": stop_id,
            "arrival": {"time": NOW_S + in_s},
            "departure": {"time": NOW_S + out_s},
        }
        for stop_id, in_s, out_s in calls
    ]
    return {"trip_update": {"trip": {"trip_id": trip_id}, "stop_time_update": updates}}


def test_what_a_vehicle_omits_comes_from_the_header_the_timetable_and_the_specification(snapshot):
    vehicle = {"trip": {"trip_id": "back0"}, "current_stop_sequence": 3}
    payload = {"timestamp": NOW_S, "stop_id": "B", "status": "IN_TRANSIT_TO"}
    assert snapshot({"vehicle": vehicle}).positions == [
        ("back0", {**payload, "trip_id": "back0", "direction_id": 1})
    ]


def test_what_a_vehicle_gives_is_kept(snapshot):
    trip = {"trip_id": "added", "route_id": "R", "direction_id": 0}
    given = {"timestamp": NOW_S - 5, "current_status": "STOPPED_AT", "occupancy_percentage": 0}
    payload = {"timestamp": NOW_S - 5, "stop_id": "B", "status": "STOPPED_AT", "load_percent": 0}
    assert snapshot({"vehicle": {**OURS, **given, "trip": trip}}).positions == [
        ("v", {**payload, "trip_id": "added", "direction_id": 0})
    ]


def test_an_impossible_load_is_left_out(snapshot):
    [(_, payload)] = snapshot({"vehicle": {**OURS, "occupancy_percentage": 2**32 - 1}}).positions
    assert "load_percent" not in payload


def test_a_run_of_a_frequency_is_known_by_its_start(snapshot):
    vehicle = {"trip": {"trip_id": "out0", "start_time": "9:10:00"}, "current_stop_sequence": 1}
    [(train_id, payload)] = snapshot({"vehicle": vehicle}).positions
    assert (train_id, payload["trip_id"], payload["stop_id"]) == ("out0@09:10:00",) * 2 + ("A",)


@pytest.mark.parametrize(
    ("entity", "reason"),
    [
        ({"vehicle": OURS, "is_deleted": True}, "deleted"),
        ({"alert": {}}, "not_a_vehicle"),
        ({"vehicle": {**OURS, "trip": {"route_id": "bus"}}}, "other_route"),
        ({"vehicle": {**OURS, "trip": {"schedule_relationship": "CANCELED"}}}, "cancelled"),
        ({"vehicle": {**OURS, "stop_id": "Z"}}, "other_stop"),
        ({"vehicle": {**OURS, "stop_id": "", "current_stop_sequence": 9}}, "no_stop"),
        ({"vehicle": {**OURS, "timestamp": NOW_S + 600}}, "in_the_future"),
        ({"vehicle": {**OURS, "stop_id": "C", "timestamp": NOW_S - 9}}, "duplicate"),
    ],
)
def test_entities_are_skipped_by_reason(snapshot, entity, reason):
    result = snapshot({"vehicle": OURS}, entity)
    assert [payload["stop_id"] for _, payload in result.positions] == ["B"]
    assert result.skipped == {reason: 1}


def test_a_position_needs_a_time_from_somewhere(snapshot):
    assert snapshot({"vehicle": OURS}, time_s=0).skipped == {"no_timestamp": 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"<html>", "HTML"), (b'{"a": 1}', "JSON"), (b"\n\x7f", "cut short")],
)
def test_what_is_not_a_feed_is_named(folder, content, cause):
    with pytest.raises(InputError, match=f"feed.pb: not a GTFS-Realtime protobuf; .*{cause}"):
        reader_of(folder).read(content, "feed.pb")


def test_an_oversized_snapshot_is_refused(folder):
    with pytest.raises(InputError, match="larger than the limit"):
        reader_of(folder).read(bytes(MAX_SNAPSHOT_BYTES + 1), "feed.pb")


@pytest.mark.parametrize(
    ("trip", "trip_id"),
    [
        ({"route_id": "R", "direction_id": 1, "start_date": "20240217"}, "back1"),
        ({"trip_id": "live-17", "direction_id": 0}, "out1"),
        ({"route_id": "R"}, None),  # one starts then from each end
        ({"trip_id": "extra", "direction_id": 0, "schedule_relationship": "ADDED"}, "extra"),
    ],
)
def test_a_trip_is_found_by_its_start(snapshot, trip, trip_id):
    vehicle = {**OURS, "trip": {**trip, "start_time": "08:05:00"}}
    [(_, payload)] = snapshot({"vehicle": vehicle}).positions
    assert payload.get("trip_id") == trip_id


def test_an_unknown_trip_takes_the_direction_that_its_route_has_on_the_line(tmp_path):
    tables = {
        "routes": "route_id\nUP\nDOWN\n",
        "trips_table": "route_id,service_id,trip_id,direction_id\nUP,all,out0,0\nDOWN,all,back0,0",
    }
    snapshot = snapshots_of(open_folder(write_line(tmp_path, **tables)))
    trip = {"trip_id": "extra", "route_id": "DOWN", "direction_id": 0}
    assert snapshot({"vehicle": {**OURS, "trip": trip}}).positions[0][1]["direction_id"] == 1


def test_coordinates_alone_give_calls_once_the_train_has_moved(snapshot):
    path = {0: at_km(2.6), 20: at_km(2.3), 40: at_km(2.02), 50: at_km(2.01), 70: at_km(1.8)}
    assert follow(snapshot, path) == [
        (20, "IN_TRANSIT_TO", "C"),
        (40, "STOPPED_AT", "C"),
        (50, "STOPPED_AT", "C"),
        (70, "IN_TRANSIT_TO", "B"),
    ]


def test_coordinates_give_the_direction_where_a_stop_serves_both(snapshot):
    [(_, payload)] = snapshot(at_km(2, bearing=180)).positions
    assert (payload["stop_id"], payload["direction_id"]) == ("C", 1)


def test_a_train_that_runs_through_a_station_does_not_stand_there(snapshot):
    found = follow(snapshot, {0: at_km(2.05, {"trip_id": "back0"}, speed=15)})
    assert found == [(0, "IN_TRANSIT_TO", "C")]


def test_coordinates_tell_the_way_out_from_the_way_back(tmp_path):
    snapshot = snapshots_of(open_folder(write_line(tmp_path, trips={"u": (0, 28800, "ABCBA")})))
    # So late that by the timetable it would be on its way back.
    trip = {"trip_id": "u"}
    path = {300: at_km(1.2, trip, bearing=1), 330: at_km(1.6, trip), 360: at_km(2, trip)}
    found = follow(snapshot, path | {400: at_km(1.6, trip)})
    assert [stop_id for _, _, stop_id in found] == ["C", "C", "C", "B"]


@pytest.mark.parametrize(
    ("entities", "skipped"),
    [
        ([at_km(9, {"trip_id": "back0"})], {"off_the_line": 1}),
        ([at_km(2)], {"no_platform": 1}),
        ([at_km(2, bearing=180), at_km(2, {"route_id": "bus"})], {"no_stop": 1, "other_route": 1}),
        ([update("back2", ("D", 600, 600), ("C", 680, 700))], {"in_the_future": 1}),
    ],
)
def test_nothing_is_derived_for_what_may_not_be_a_running_train(snapshot, entities, skipped):
    result = snapshot(*entities)
    assert (result.positions, result.skipped) == ([], skipped)


def test_trip_updates_alone_give_a_calls_own_times(snapshot):
    running = update("back0", ("C", 85, 110), ("B", 190, 210))
    assert follow(snapshot, dict.fromkeys((60, 90, 100, 120), running)) == [
        (60, "IN_TRANSIT_TO", "C"),
        (85, "STOPPED_AT", "C"),
        (100, "STOPPED_AT", "C"),
        (110, "IN_TRANSIT_TO", "B"),
    ]


def test_a_call_that_leaves_the_update_between_snapshots_was_made_when_last_due(snapshot):
    updates = {
        60: update("back0", ("C", 85, 85), ("B", 190, 190)),
        90: update("back0", ("B", 190, 190)),
    }
    assert follow(snapshot, updates)[1:] == [(85, "STOPPED_AT", "C"), (90, "IN_TRANSIT_TO", "B")]


def test_a_delay_holds_for_the_rest_of_the_trip(snapshot):
    calls = [{"stop_sequence": 2, "arrival": {"delay": 30}}]
    late = {"trip_update": {"trip": {"trip_id": "back0"}, "stop_time_update": calls}}
    assert follow(snapshot, {215: late}) == [(210, "STOPPED_AT", "B")]


def back0(*calls, **fields):
    trip = {"trip_id": "back0", **fields.pop("trip", {})}
    return {"trip_update": {"trip": trip, "stop_time_update": list(calls), **fields}}


def stands(snapshot, *entities):
    """By train, when it came to each stop, in snapshots taken every 10 s."""
    found = {}
    for at in range(0, 600, 10):
        for train_id, payload in snapshot(*entities, time_s=NOW_S + at).positions:
            if payload["status"] == "STOPPED_AT":
                calls = found.setdefault(train_id, {})
                calls.setdefault(payload["stop_id"], payload["timestamp"] - NOW_S)
    return found


AT_C = {"stop_id": "C", "arrival": {"delay": 30}}


@pytest.mark.parametrize(
    ("entity", "calls"),
    [
        (back0(AT_C | {"arrival": {"delay": 30, "time": NOW_S + 110}}), "CBA"),
        (back0({"stop_sequence": 2, "departure": {"time": NOW_S + 130}}), "CBA"),
        (back0(AT_C, {"stop_id": "B", "schedule_relationship": "SKIPPED"}), "CA"),
        (back0(AT_C, {"stop_id": "B", "schedule_relationship": "NO_DATA"}), "C"),
        (back0({"stop_id": "C", "schedule_relationship": "SKIPPED"}, delay=30), "BA"),
        (back0({"stop_id": "A", "arrival": {"time": NOW_S + 310}}, delay=30), "CBA"),
        (back0(AT_C, trip={"start_date": "20240217"}), "CBA"),
    ],
    ids=["with a time", "a time alone", "skipped", "no data", "trip's", "trip's first", "today"],
)
def test_a_delay_carries_on_as_the_reference_says(snapshot, entity, calls):
    found = stands(snapshot, entity)["back0"]
    late_s = {"C": 110, "B": 210, "A": 310}
    found.pop("D", None)
    assert found == {stop_id: late_s[stop_id] for stop_id in calls}


@pytest.mark.parametrize("start_date", ["20240216", "20240218"])
def test_another_days_trip_is_no_train_today(snapshot, start_date):
    assert stands(snapshot, back0(AT_C, trip={"start_date": start_date})) == {}


def test_a_duplicated_trip_is_a_second_train(snapshot):
    copy = back0(
        AT_C,
        trip={"schedule_relationship": "DUPLICATED"},
        trip_properties={"trip_id": "extra", "start_date": "20240217", "start_time": "08:02:00"},
    )
    assert stands(snapshot, back0(AT_C), copy) == {
        "back0": {"C": 110, "B": 210, "A": 310},
        "extra@08:02:00": {"C": 230, "B": 330, "A": 430},
    }
    vehicle = {"trip": {"trip_id": "extra", "schedule_relationship": "DUPLICATED"}}
    [(_, payload)] = snapshot({"vehicle": vehicle}, copy, time_s=NOW_S + 240).positions
    assert (payload["trip_id"], payload["stop_id"], payload["direction_id"]) == ("extra", "C", 1)


@pytest.mark.parametrize("giver", ["vehicle", "update"])
def test_a_vehicle_and_its_update_match_though_only_one_gives_the_start(snapshot, giver):
    starts = {giver: {"start_time": "08:00:00", "start_date": "20240217"}}
    vehicle = {"trip": {"trip_id": "back0", **starts.get("vehicle", {})}, "vehicle": {"id": "v"}}
    tomorrow = back0(AT_C, trip={"start_date": "20240218"}, vehicle={"id": "w"})
    entities = {"vehicle": vehicle}, back0(AT_C, trip=starts.get("update", {})), tomorrow
    assert stands(snapshot, *entities) == {"v": {"C": 110, "B": 210, "A": 310}}


def test_a_feed_that_only_names_the_next_stop_gives_a_call_when_that_changes(snapshot):
    heading = {
        at: {"vehicle": {**OURS, "stop_id": stop_id}} for at, stop_id in [(70, "C"), (110, "B")]
    }
    assert follow(snapshot, heading)[1:] == [(80, "STOPPED_AT", "C"), (110, "IN_TRANSIT_TO", "B")]


def test_a_feed_that_says_when_trains_stand_is_believed(snapshot):
    def saying(status, stop_id, km):
        return {
            "vehicle": {
                **at_km(km)["vehicle"],
                **OURS,
                "stop_id": stop_id,
                "current_status": status,
            }
        }

    said = {
        0: ("STOPPED_AT", "D", 3),
        70: ("INCOMING_AT", "C", 2.02),
        110: ("IN_TRANSIT_TO", "B", 2),
    }
    found = follow(snapshot, {at: saying(*each) for at, each in said.items()})
    assert found == [(at, status, stop_id) for at, (status, stop_id, _) in said.items()]


TIMES = st.integers(NOW_S - 400, NOW_S + 400) | st.integers(0, 2**63 - 1)
EVENTS = st.fixed_dictionaries(
    {}, optional={"time": TIMES, "delay": st.integers(-(2**31), 2**31 - 1)}
)
STOPS = st.sampled_from([*"ABCDZ", ""])
TRIPS = st.fixed_dictionaries(
    {"trip_id": st.sampled_from(["back0", "out0", "x", ""])},
    optional={
        "start_time": st.sampled_from(["08:00:00", "9:10:00", "soon"]),
        "start_date": st.sampled_from(["20240217", "00010101", "today"]),
    },
)
CALLS = st.fixed_dictionaries(
    {"stop_id": STOPS},
    optional={"stop_sequence": st.integers(0, 5), "arrival": EVENTS, "departure": EVENTS},
)
DEGREES = st.floats(width=32) | st.floats(0, 0.03)
POINTS = st.fixed_dictionaries(
    {"latitude": DEGREES, "longitude": st.just(10) | DEGREES},
    optional={"bearing": DEGREES, "speed": DEGREES},
)
ENTITIES = st.fixed_dictionaries(
    {},
    optional={
        "vehicle": st.fixed_dictionaries(
            {"trip": TRIPS}, optional={"position": POINTS, "stop_id": STOPS, "timestamp": TIMES}
        ),
        "trip_update": st.fixed_dictionaries(
            {"trip": TRIPS, "stop_time_update": st.lists(CALLS, max_size=3)}
        ),
    },
)


@given(st.lists(st.lists(ENTITIES, max_size=3), max_size=4))
def test_whatever_a_feed_holds_its_positions_are_valid_and_on_the_line(folder, feeds):
    snapshot = snapshots_of(folder)
    for number, entities in enumerate(feeds):
        for _, payload in snapshot(*entities, time_s=NOW_S + 30 * number).positions:
            assert ADAPTERS["position"].validate_python(payload).stop_id in "ABCD"


def test_new_york_trains_keep_their_names_and_get_their_platforms_and_calls(tmp_path):
    reader = reader_of(open_folder(write_flushing_line(tmp_path)))
    paths = sorted(shared_data("gtfs-realtime").glob("gtfs_7_*"))
    first, second, *_ = results = [reader.read(path.read_bytes(), "") for path in paths]
    # One train has reached its last stop, so that no update shows its direction.
    assert first.skipped == {"not_a_vehicle": 27, "in_the_future": 14, "no_platform": 1}
    assert dict(first.positions).keys() == dict(second.positions).keys()
    assert all(payload["stop_id"][-1] == payload["trip_id"][-1] for _, payload in first.positions)
    assert [
        (payload["status"], payload["stop_id"])
        for result in results
        for _, payload in result.positions
        if payload["trip_id"] == "067401_7..N"
    ] == [("STOPPED_AT", "718N")] * 2 + [("IN_TRANSIT_TO", "712N")] * 2
