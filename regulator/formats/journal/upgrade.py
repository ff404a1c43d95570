"""Brings the checkpoints of earlier releases to the shape that the core now reads."""

from dataclasses import asdict
from typing import Any

from regulator.formats.journal.records import Opening
from regulator.wire.authority import Hold, told_from_hold, turn_order


def upgraded_checkpoint(opening: Opening) -> dict[str, Any]:
    """The opening's checkpoint, changed in place. A damaged one may raise any lookup error."""
    checkpoint = opening.checkpoint
    if "is_publishing" in checkpoint:
        return checkpoint
    for name, train in checkpoint.get("trains", {}).items():
        train["departure"] = checkpoint.get("departures", {}).get(name)
        other_ids = (each for each, key in checkpoint.get("other_ids", {}).items() if key == name)
        seen_id = opening.published.get(name, [""])[0]
        train["told"] = _told(train, (name, *other_ids), seen_id, checkpoint["now_s"])
        if (train.get("journey") or {}).get("is_turned_short"):
            turn = turn_order(name, train["call"]["stop_id"], train["call"]["arrival_s"])
            checkpoint["authority"]["standing"].append(asdict(turn))
    return checkpoint


def _told(
    train: dict[str, Any], train_ids: tuple[str, ...], seen_id: str, now_s: float
) -> list[dict[str, Any]]:
    """A train's records, from its `holds`, its decision and the last id seen on the broker."""
    call, decision = train.get("call") or {}, train.get("decision")
    records = {
        hold["stop_id"]: asdict(
            told_from_hold(train_ids, call.get("trip_id"), call.get("arrival_s", 0.0), Hold(**hold))
        )
        for hold in train.get("holds", ())
    }
    if decision and decision["command"]["mode"] != "advisory":
        command = decision["command"]
        # The first release has a command's orders only inside `why`, and has no `holds`.
        orders = command["why"].get("orders", ())
        command["order_ids"] = [order["id"] for order in orders]
        command["is_held"] = any(order["action"] == "hold" for order in orders)
        command["is_timed"] = command["is_held"] or decision["proposal"].get("depart_s") is not None
        hold = records.get(command["stop_id"], {})
        status = "seen" if command["id"] == seen_id else "sent"
        records[command["stop_id"]] = {
            "command": command,
            "station_id": "",  # `restore` fills it in
            "train_ids": train_ids,
            "published_s": now_s,
            "status": "doubted" if decision.get("is_in_doubt") else status,
            "may_be_repeat": not decision.get("earlier_ids"),
            "kept_until_s": hold.get("kept_until_s", command["depart_s"] * command["is_held"]),
            "was_held": hold.get("was_held", command["is_held"]),
        }
    return list(records.values())
