"""Serves signing in, and passes a signed-in operator's orders to the broker.

An order takes the same way as one from `regulator order`, so whichever instance leads answers it,
and every instance journals it. The page sends its token in a header, which a browser never adds
by itself as it would a cookie.
"""

import asyncio
import secrets
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import orjson
from aiohttp import web
from pydantic import BaseModel

from regulator.console.sessions import Sessions
from regulator.control.rejection import Rejected
from regulator.daemon.daemon import Daemon
from regulator.daemon.mqtt.orders import send_order
from regulator.errors import InputError
from regulator.files.documents import Document, validate
from regulator.wire.payloads import read_message
from regulator.wire.topics import Address

_Body = TypeVar("_Body", bound=BaseModel)

TOKEN_HEADER = "X-Console-Token"
_ANSWER_WITHIN_S = 8.0
_MOST_ORDERS_AT_ONCE = 8


class _SignIn(Document):
    name: str
    password: str


class _Wanted(Document):
    line: str
    order: dict[str, Any]


def mount_orders(daemon: Daemon, operators_file: Path) -> None:
    sessions, sending = Sessions(operators_file), asyncio.Semaphore(_MOST_ORDERS_AT_ONCE)

    async def sign_in(request: web.Request) -> web.Response:
        given = await read_body(request, _SignIn)
        token = await sessions.sign_in(given.name, given.password, request.remote or "")
        return web.json_response({"token": token})

    async def sign_out(request: web.Request) -> web.Response:
        sessions.sign_out(request.headers.get(TOKEN_HEADER, ""))
        return web.json_response({})

    async def operator(request: web.Request) -> web.Response:
        name = await sessions.name_of(request.headers.get(TOKEN_HEADER, ""))
        return web.json_response({"name": name})

    async def order(request: web.Request) -> web.Response:
        author = await sessions.name_of(request.headers.get(TOKEN_HEADER, ""))
        wanted = await read_body(request, _Wanted)
        if sending.locked():
            raise web.HTTPTooManyRequests(text="Not sent: other orders still await their answers.")
        fields = wanted.order | {"id": f"console-{secrets.token_hex(6)}", "author": author}
        async with sending:
            return await _send(daemon, wanted.line, fields)

    for handler in (sign_in, sign_out, operator, order):
        daemon.app.router.add_post(f"/console/{handler.__name__}", handler)


async def read_body(request: web.Request, model: type[_Body]) -> _Body:
    try:
        return validate(orjson.loads(await request.read()), model, "the request")
    except ValueError as error:
        raise web.HTTPBadRequest(text=str(error)) from None


async def _send(daemon: Daemon, line_id: str, fields: dict[str, Any]) -> web.Response:
    if (service := daemon.services.get(line_id)) is None:
        raise web.HTTPNotFound(text="This regulator serves no such line.")
    try:
        read_message(Address("", "operator", ""), fields, service.controller.line.timetable.zone)
    except Rejected as error:
        raise web.HTTPBadRequest(text=f"Not sent: {error}.") from None
    try:
        answer = await send_order(daemon.settings, line_id, fields, _ANSWER_WITHIN_S)
    except InputError as error:
        raise web.HTTPBadGateway(text=f"The broker failed: {error}.") from None
    if answer is None:
        raise web.HTTPGatewayTimeout(
            text="No instance leads this line, or the broker's ACL denies the order."
        )
    return web.json_response(asdict(answer))
