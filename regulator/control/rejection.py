"""Why a message was not used, or a call got no command."""

from enum import StrEnum

from regulator.errors import InputError


class Reason(StrEnum):
    """The kinds of rejection. Each is a metric label, and a key of replay's `rejected`."""

    BAD_TOPIC = "bad_topic"
    TOO_LARGE = "too_large"
    NOT_JSON = "not_json"
    INVALID = "invalid"
    UNKNOWN_STOP = "unknown_stop"
    UNKNOWN_DIRECTION = "unknown_direction"
    OTHER_ROUTE = "other_route"
    NOT_IN_SERVICE = "not_in_service"
    FUTURE = "future"
    STALE = "stale"
    OUT_OF_ORDER = "out_of_order"
    BACKWARDS = "backwards"
    EXPIRED = "expired"
    ORDER_REFUSED = "order_refused"


class Rejected(InputError):
    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
