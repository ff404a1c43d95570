import contextlib
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regulator.control.rejection import Rejected
from regulator.wire.payloads import read_message
from regulator.wire.topics import Address, build_topic, parse_topic

ZONE = ZoneInfo("America/Sao_Paulo")
POSITION, FLOW = Address("l", "position", "T"), Address("l", "flow", "S")
ORDER = Address("l", "operator", "")
STOPPED = {"timestamp": 1_700_000_000, "stop_id": "A", "status": "STOPPED_AT"}


@pytest.mark.parametrize(
    "timestamp",
    [
        1_700_000_000,
        "1700000000",
        "2023-11-14T22:13:20Z",
        "2023-11-14T19:13:20-03:00",
        "2023-11-14 19:13:20",
    ],
)
def test_a_timestamp_is_epoch_seconds_or_iso_and_local_without_an_offset(timestamp):
    assert read_message(POSITION, STOPPED | {"timestamp": timestamp}, ZONE).timestamp == 1.7e9


def test_unknown_fields_are_ignored_and_numbers_serve_as_ids():
    position = read_message(POSITION, STOPPED | {"stop_id": 70045, "colour": "blue"}, ZONE)
    assert position.stop_id == "70045"


@pytest.mark.parametrize(
    ("address", "payload", "reason", "cause"),
    [
        (POSITION, b"\xff", "not_json", ""),
        (POSITION, b'{"timestamp": NaN}', "not_json", ""),
        (POSITION, b"[" * 5000 + b"]" * 5000, "not_json", ""),
        (POSITION, b" " * 20_000, "too_large", ""),
        (POSITION, b"[]", "invalid", "payload"),
        (POSITION, STOPPED | {"timestamp": 1.7e12}, "invalid", "milliseconds"),
        (POSITION, STOPPED | {"timestamp": "nan"}, "invalid", "timestamp"),
        (POSITION, STOPPED | {"timestamp": True}, "invalid", "timestamp"),
        (POSITION, STOPPED | {"status": "PARKED"}, "invalid", "status"),
        (Address("l", "position", "T" * 200), STOPPED, "bad_topic", "longer"),
        (Address("l", "position", ""), STOPPED, "bad_topic", ""),
        (FLOW, {"timestamp": 1.7e9, "percent": -1}, "invalid", "percent"),
        (FLOW, {"timestamp": 1.7e9, "entries": 5}, "invalid", "window_s"),
        (ORDER, {"id": "1", "action": "hold", "train_id": "T"}, "invalid", "author"),
        (ORDER, {"id": "1", "author": "a", "action": "hold"}, "invalid", "train_id or stop_id"),
        (
            ORDER,
            {"id": "1", "author": "a", "action": "mode", "mode": "off", "train_id": "T"},
            "invalid",
            "takes no train_id",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_message_is_rejected_by_cause(address, payload, reason, cause):
    with pytest.raises(Rejected, match=cause or None) as caught:
        read_message(address, payload, ZONE)
    assert caught.value.reason == reason


_VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text() | st.datetimes().map(str),
    st.lists,
    max_leaves=3,
)
_KEYS = ["timestamp", "stop_id", "status", "trip_id", "percent", "id", "action", "expires_at"]


@given(st.sampled_from([POSITION, FLOW, ORDER]), st.dictionaries(st.sampled_from(_KEYS), _VALUES))
def test_any_payload_is_either_sound_or_rejected(address, fields):
    with contextlib.suppress(Rejected):
        assert 3e7 < read_message(address, STOPPED | fields, ZONE).timestamp < 8e9


@given(st.text(min_size=1, max_size=20), st.text(min_size=1, max_size=20))
def test_any_id_stays_text_in_a_topic(line_id, train_id):
    topic = build_topic("city/metro", line_id, "command", train_id)
    assert topic.count("/") == 4
    assert not set("+#\0") & set(topic)
    assert parse_topic("city/metro", topic) == (line_id, "command", train_id)
