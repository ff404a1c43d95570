"""MQTT topic names. Ids are percent-encoded, so `/`, `+` and `#` in them stay text."""

from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote, unquote

DEFAULT_PREFIX = "metro"


class Address(NamedTuple):
    line_id: str
    kind: str  # position, flow, operator, command, ...
    subject_id: str  # the train or the stop; empty where the topic names neither


def build_topic(prefix: str, line_id: str, kind: str, subject_id: str = "") -> str:
    topic = f"{prefix}/{quote(line_id, safe='')}/{kind}"
    return f"{topic}/{quote(subject_id, safe='')}" if subject_id else topic


def parse_topic(prefix: str, topic: str) -> Address | None:
    """None unless the topic is `prefix/line/kind` or `prefix/line/kind/subject`."""
    return _parse(prefix, topic) if len(topic) <= _LONGEST_TOPIC else None


# Room for a prefix and two ids, and short enough that the cache stays small.
_LONGEST_TOPIC = 1024


@lru_cache(maxsize=4096)
def _parse(prefix: str, topic: str) -> Address | None:
    if not topic.startswith(f"{prefix}/"):
        return None
    try:
        parts = [unquote(part, errors="strict") for part in topic[len(prefix) + 1 :].split("/")]
    except UnicodeDecodeError:
        return None
    if len(parts) not in (2, 3) or not all(parts):
        return None
    return Address(parts[0], parts[1], parts[2] if len(parts) == 3 else "")
