"""Sends an operator's order through the broker, and waits for the leader's answer."""

import asyncio
from contextlib import suppress
from time import monotonic
from typing import Any

import orjson
from pydantic import TypeAdapter, ValidationError

from regulator.control.orders import Acknowledgement
from regulator.daemon.mqtt.client import Connection, connect_once
from regulator.daemon.mqtt.settings import BrokerSettings
from regulator.wire.topics import build_topic

# An order is applied once for each id, so it is safe to send again, as across a takeover.
_RESEND_S = 2.0
_ANSWER = TypeAdapter(Acknowledgement)


async def send_order(
    settings: BrokerSettings, line_id: str, order: dict[str, Any], timeout_s: float
) -> Acknowledgement | None:
    """Return the answer, or None if none came in time. Raises `InputError` if the broker fails."""
    async with connect_once(settings) as connection:
        await connection.subscribe(build_topic(settings.prefix, line_id, "ack"), qos=1)
        end_s = monotonic() + timeout_s
        while (left_s := end_s - monotonic()) > 0:
            connection.send(build_topic(settings.prefix, line_id, "operator"), orjson.dumps(order))
            with suppress(TimeoutError):
                async with asyncio.timeout(min(left_s, _RESEND_S)):
                    return await _answer(connection, order["id"])
    return None


async def _answer(connection: Connection, order_id: str) -> Acknowledgement:
    while True:
        message = await anext(connection.messages)
        with suppress(ValidationError):
            answer = _ANSWER.validate_json(message.payload)
            if answer.id == order_id:
                return answer
