"""Parses and formats times of day."""

import re

_PLAIN_CLOCK = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d)")  # most of a timetable, so tried first
_CLOCK = re.compile(
    r"(?P<hours>\d{1,3})"
    r"(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d{1,9})?))?"
    r"|\.(?P<dotted_minutes>[0-5]\d)\.(?P<dotted_seconds>[0-5]\d)"
    r"|h|(?=\s*[ap]))"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?",
    re.IGNORECASE,
)
# A spreadsheet shows 25:10 as 01:10 on a day just after its calendar's origin, in 1900 or 1904.
_SPREADSHEET_DAYS = {
    **dict.fromkeys(("1899-12-30", "1899-12-31", "1904-01-01", "01/01/1904"), 0),
    **dict.fromkeys(("1900-01-01", "01/01/1900", "1904-01-02", "02/01/1904", "01/02/1904"), 1),
}


def parse_clock_s(text: str) -> float:
    """Seconds from midnight in 6:00, 06:00:00.5, 25:10, 6h30 or 6:30 PM; else ValueError."""
    if plain := _PLAIN_CLOCK.fullmatch(text):
        return int(plain[1]) * 3600.0 + int(plain[2]) * 60 + int(plain[3])
    days = _SPREADSHEET_DAYS.get(text[:10])
    match = _CLOCK.fullmatch(text if days is None else text[11:])
    if not match:
        raise ValueError(text)
    hours = int(match["hours"])
    if match["half"]:
        if hours > 12:
            raise ValueError(text)
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    minutes = int(match["minutes"] or match["dotted_minutes"] or 0)
    seconds = float((match["seconds"] or match["dotted_seconds"] or "0").replace(",", "."))
    return ((days or 0) * 24 + hours) * 3600 + minutes * 60 + seconds


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
