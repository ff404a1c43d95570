import pytest

from regulator.files.clock import clock_text
from regulator.files.table import read_table
from regulator.formats.line_folder import load_line
from tests.planning.injection.checker import feed_gaps_s
from tests.support.lines import write_line


@pytest.fixture
def read_back(cli, tmp_path):
    """Plans, writes GTFS and imports it. Gives the plan and the imported trips."""

    def run(route, *words):
        plan = cli("plan", *words, "--gtfs", tmp_path / "feed", "--json").json
        again = ("--route", route, "--id", "again", "--out", tmp_path / "again")
        done = cli("import", "gtfs", tmp_path / "feed", *again)
        assert done.status == 0, done.err
        return plan, load_line(tmp_path / "again").timetable.trips

    return run


def test_a_lines_injection_reads_back_a_headway_apart(read_back, tmp_path):
    plan, trips = read_back("R", "injection", write_line(tmp_path / "line"))
    for row in plan["injections"]:
        trip = trips[f"{row['train']}-1"]
        assert (trip.stop_ids[0], trip.block_id) == (row["stop_id"], row["train"])
        assert clock_text(trip.departures_s[0]) == row["start_time"]
    assert {gap_s for gaps in feed_gaps_s(tmp_path / "feed").values() for _, gap_s in gaps} == {300}


@pytest.mark.parametrize(("name", "trains"), [("branches", 10), ("metro-df-sunday", 8)])
def test_markers_and_a_matrix_read_back_with_every_train(read_back, name, trains):
    _, trips = read_back("plan", "injection", name)
    assert len({trip.block_id or trip.id for trip in trips.values()}) == trains


def test_a_single_track_timetable_reads_back_with_its_times_and_stops(read_back):
    plan, trips = read_back("plan", "single-track", "example")
    assert {
        name: (clock_text(trip.departures_s[0]), clock_text(trip.arrivals_s[-1]))
        for name, trip in trips.items()
    } == {train["train"]: (train["departs"], train["arrives"]) for train in plan["trains"]}
    assert trips["Local 12"].stop_ids == ("Summit", "Quarry", "Ford", "Mill", "Harbour")


def test_a_blockage_on_a_line_reads_back_with_the_lines_own_stops(read_back, tmp_path):
    line = write_line(tmp_path / "line")
    plan, trips = read_back("R", "single-track", line, "--block", "B", "C")
    assert trips["back1"].stop_ids == tuple("DCBA")
    for train in plan["trains"]:
        assert clock_text(trips[train["train"]].arrivals_s[-1]) == train["arrives"]


@pytest.mark.parametrize("words", [("injection", "branches"), ("single-track", "example")])
def test_an_existing_folder_is_left_alone(cli, tmp_path, words):
    done = cli("plan", *words, "--gtfs", tmp_path)
    assert (done.status, "needs a new folder" in done.err) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [("injection", "branches"), ("single-track", "example")])
def test_without_a_line_a_feed_still_has_what_gtfs_requires(cli, tmp_path, words):
    assert cli("plan", *words, "--gtfs", tmp_path / "feed").status == 0
    [agency] = read_table(tmp_path / "feed" / "agency.txt")
    assert agency.text("agency_url") == "https://example.org"
    for stop in read_table(tmp_path / "feed" / "stops.txt"):
        assert (stop.number("stop_lat"), round(stop.number("stop_lon"), -1)) == (0, -30)
