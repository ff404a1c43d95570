"""Send an operator's order to a running regulator, and show its answer. Exits 1 if refused."""

import argparse
import asyncio
import getpass
import uuid
from typing import Any
from zoneinfo import ZoneInfo

from regulator.cli import broker_options, output
from regulator.cli.options import add_path_or_name
from regulator.control.orders import ORDER_FIELDS
from regulator.daemon.mqtt.orders import send_order
from regulator.errors import InputError
from regulator.files.documents import read_toml
from regulator.formats.line_folder.folder import LINE_TOML, locate_line
from regulator.formats.line_folder.schema import LineFile
from regulator.wire.payloads import read_message
from regulator.wire.topics import Address, build_topic

_ACTIONS = {action.replace("_", "-"): action for action in ORDER_FIELDS}
_OPTIONS = ("train_id", "stop_id", "direction_id", "duration_s", "expires_at")
_NUMBERS = {"level", "dwell_s", "speed_limit_kmh", "direction_id", "duration_s"}
_REFUSED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "orders:\n" + "\n".join(f"  {_usage(name)}" for name in _ACTIONS)
    add = parser.add_argument
    add("action", type=lambda word: word.replace("_", "-"), choices=_ACTIONS, metavar="ACTION")
    add("values", nargs="*", metavar="VALUE", help="what the action needs; see below")
    add_path_or_name(parser, "--line", "lines", "a line's id or folder", required=True)
    add("--train", dest="train_id", metavar="ID", help="only this train")
    add("--stop", dest="stop_id", metavar="STOP", help="only at this stop id or station name")
    add("--direction", dest="direction_id", choices=("0", "1"), help="only in this direction")
    add("--duration-s", metavar="SECONDS", help="lapse after this long")
    add("--expires-at", metavar="TIME", help="or at this ISO 8601 time")
    add("--author", help="who gives the order (default: your login name)")
    add("--id", help="the same id is never applied twice (default: a new one)")
    add("--timeout-s", type=float, default=10.0, metavar="SECONDS", help="(default: 10)")
    broker_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    order, line_id = _order(args), _line_id(args.line)
    if not args.timeout_s > 0:
        raise InputError("--timeout-s must be more than 0")
    settings = broker_options.settings(args)
    answer = asyncio.run(send_order(settings, line_id, order, args.timeout_s))
    if answer is None:
        raise InputError(
            f"no answer on {build_topic(settings.prefix, line_id, 'operator')} in "
            f"{args.timeout_s:g} s: no regulator leads {line_id!r}, or the broker's "
            "ACL keeps this user from writing orders or the regulator from reading them. "
            f"It may yet apply; to ask again safely, add --id {order['id']}"
        )
    verdict = f"Order {answer.id} was {'accepted' if answer.accepted else 'refused'}"
    data = {"id": answer.id, "accepted": answer.accepted, "reason": answer.reason}
    output.show(args, data, f"{verdict}: {answer.reason}." if answer.reason else f"{verdict}.")
    return 0 if answer.accepted else _REFUSED


def _usage(name: str) -> str:
    needed, optional = ORDER_FIELDS[_ACTIONS[name]]
    flags = (f"[--{field.removesuffix('_id')}]" for field in optional)
    return " ".join((name, *map(str.upper, needed), *flags))


def _order(args: argparse.Namespace) -> dict[str, Any]:
    action = _ACTIONS[args.action]
    fields = {name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None}
    unfilled = [name for name in ORDER_FIELDS[action][0] if name not in fields]
    if len(args.values) != len(unfilled):
        raise InputError(f"write this order as: {_usage(args.action)}")
    fields |= zip(unfilled, args.values, strict=True)
    order_id = args.id or uuid.uuid4().hex[:12]
    order = {"id": order_id, "author": args.author or _login(), "action": action, **fields}
    # Only a check: the regulator reads a time that has no offset in the line's own zone.
    checked = read_message(Address("", "operator", ""), order, ZoneInfo("UTC"))
    return order | {name: getattr(checked, name) for name in _NUMBERS & fields.keys()}


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError("this user has no login name, so give --author") from None


def _line_id(name: str) -> str:
    """The regulator may run elsewhere, so a name that is no line here is taken as an id."""
    try:
        folder = locate_line(name)
    except (InputError, OSError):
        return name
    return read_toml(folder / LINE_TOML, LineFile).id
