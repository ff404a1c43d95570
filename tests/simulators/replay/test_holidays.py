"""Excess wait is measured against the service that ran, whatever the calendar says."""

import pytest

from tests.support.lines import write_line

WEEK = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"


def line_until(folder, end_date):
    """Weekdays have a train every 300 s, and weekends the trips out0, out2 and so on."""
    starts_s = {f"week{n}": 300 * n for n in range(12)} | {f"out{n}": 300 * n for n in (0, 2, 4, 6)}
    return write_line(
        folder,
        trips={name: (0, 8 * 3600 + start_s, "ABCD") for name, start_s in starts_s.items()},
        trips_table=[
            ("route_id", "service_id", "trip_id", "direction_id"),
            *(("R", "week" if "week" in name else "end", name, 0) for name in starts_s),
        ],
        calendar=f"service_id,{WEEK},start_date,end_date\n"
        f"week,1,1,1,1,1,0,0,20230101,{end_date}\nend,0,0,0,0,0,1,1,20230101,{end_date}\n",
    )


def weekend_rows(logs, days):
    return [row for row in logs.visits([0] * 7, days=days) if row["vehicle_id"][1] in "0246"]


@pytest.mark.parametrize("form", ["table", "positions"])
@pytest.mark.parametrize(
    ("end_date", "days", "words"),
    [
        (
            "20241231",
            0,
            "other trips than those that ran on 1 of the log's days. Waits on 2024-03-05",
        ),
        ("20231231", 0, "no trips on 1 of the log's days. Waits on 2024-03-05"),
        ("20231231", 4, "no trips on 1 of the log's days. Waits on 2024-03-09"),
    ],
    ids=["a holiday", "a holiday after the calendar", "a Saturday after it"],
)
def test_the_plan_is_the_service_of_the_logged_trips(cli, logs, form, end_date, days, words):
    line, rows = line_until(logs.folder / "line", end_date), weekend_rows(logs, days)
    log = logs.table(rows) if form == "table" else logs.log(logs.positions(rows))
    found = cli("replay", log, "--line", line, "--json").json
    assert (found["overall"]["mean_wait_s"], found["overall"]["excess_wait_s"]) == (300, 0)
    [note] = found["notes"]
    assert words in note
    assert "(service end)" in note


def test_with_no_trip_ids_a_lapsed_calendar_gives_the_same_day_of_the_week(cli, logs):
    log = logs.table(weekend_rows(logs, 4), ["trip_id_performed"])
    found = cli("replay", log, "--line", line_until(logs.folder / "line", "20231231"), "--json")
    assert found.json["overall"]["excess_wait_s"] == 0


def test_one_weekend_id_does_not_hide_a_weekdays_cancellations(cli, logs):
    rows = weekend_rows(logs, 0)
    for row in rows[4:]:
        row["trip_id_performed"] = row["trip_id_performed"].replace("out", "week")
    line = line_until(logs.folder / "line", "20241231")
    found = cli("replay", logs.table(rows), "--line", line, "--json").json
    assert (found["overall"]["excess_wait_s"], found["notes"]) == (150, [])
