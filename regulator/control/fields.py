"""Field types that the messages share."""

from datetime import datetime
from typing import Annotated

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, WithJsonSchema

LONGEST_ID = 128  # characters, which is room for any feed's trip id
# 1971 to 2199. Outside it lie an unset clock's zero and a timestamp in milliseconds.
_EARLIEST_S, _LATEST_S = 31_536_000, 7_258_118_400

# Feeds often send an id such as 70045 as a number.
WIRE_CONFIG = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)


def _epoch_s(value: object, info: ValidationInfo) -> object:
    """Read a timestamp. Text with no offset is in the time zone that `info.context` gives."""
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            moment = datetime.fromisoformat(str(value).strip())
            value = moment.replace(tzinfo=moment.tzinfo or info.context).timestamp()
    if isinstance(value, int | float) and not _EARLIEST_S <= value < _LATEST_S:
        raise ValueError("must be between the years 1971 and 2199, in seconds and not milliseconds")
    return value


Id = Annotated[str, Field(min_length=1, max_length=LONGEST_ID)]
DirectionId = Annotated[int, Field(ge=0, le=1)]
Timestamp = Annotated[
    float,
    BeforeValidator(_epoch_s),
    WithJsonSchema({"type": ["number", "string"], "description": "Epoch seconds or ISO 8601"}),
]
