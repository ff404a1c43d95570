"""Merges another instance's orders with ours.

Only a leader accepts orders, but each instance may have led while the other was away. So an order
stands unless one of them knows its id and has ended it, or a later order ends it.
"""

from collections.abc import Collection

from regulator.control.modes import ModeState
from regulator.control.operator.standing import MOST_STANDING_ORDERS, StandingOrders
from regulator.control.orders import Order
from regulator.control.state import OrdersState
from regulator.control.tolerances import MOST_REMEMBERED_ORDERS


def merge_orders(
    orders: StandingOrders, theirs: OrdersState, *, leads: bool, is_full: bool
) -> list[tuple[Order, float]]:
    """Take in `theirs`, and return the releases that are new here and that end no order here.

    `leads` says that the other instance is the leader, and `is_full` that it has forgotten old ids.
    """
    ours = orders.state
    # The operator was told the leader's answer, so only its refusals count.
    our_ids, their_ids = _known_ids(ours, not leads), _known_ids(theirs, leads)
    # One side may have been away for more orders than the other remembers. The later wins.
    if our_ids.isdisjoint(their_ids):
        if is_full and theirs.ordered_s >= ours.ordered_s:
            their_ids |= our_ids
        elif len(ours.answered) >= MOST_REMEMBERED_ORDERS:
            return []
    if leads and theirs.ordered_s >= ours.ordered_s:
        orders.recommend(theirs.recommendation)
    if _has_later_mode(ours, theirs, our_ids, their_ids, leads):
        ours.modes, ours.mode_order = theirs.modes, theirs.mode_order

    ours.forgotten_s = max(ours.forgotten_s, theirs.forgotten_s)

    missed = [each for each in theirs.releases if each[0].id not in our_ids]
    idle = [
        (orders.scope.renamed(release), released_s)
        for release, released_s in missed
        if not any(orders.scope.ends(release, order) for order in ours.standing)
    ]
    unshared = [each for each in ours.releases if each[0].id not in their_ids]
    ended_ids = their_ids - {order.id for order in theirs.standing}
    either = [order for order in ours.standing if order.id not in ended_ids]
    either += [order for order in theirs.standing if order.id not in our_ids]
    ours.declared_s |= {o.id: theirs.declared_s[o.id] for o in either if o.id not in our_ids}
    timed = [(order, ours.declared_s.get(order.id, 0.0)) for order in either]
    standing: list[Order] = []
    for order, _ in sorted([*missed, *unshared, *timed], key=lambda each: each[1]):
        standing = [earlier for earlier in standing if not orders.scope.ends(order, earlier)]
        standing += [order] * (order.action != "release")
    orders.keep(standing[-MOST_STANDING_ORDERS:])
    orders.note_releases(missed)

    for answer in theirs.answered.values():
        known = ours.answered.get(answer.id)
        if (known.accepted != answer.accepted and leads) if known else (answer.accepted or leads):
            orders.remember(answer, theirs.fingerprints.get(answer.id, ""))
            ours.ordered_s = max(ours.ordered_s, theirs.ordered_s)
    return idle


def _known_ids(state: OrdersState, with_refused: bool) -> set[str]:
    answered = (name for name, answer in state.answered.items() if answer.accepted or with_refused)
    return {*answered, *(order.id for order in state.standing)}


def _has_later_mode(
    ours: OrdersState,
    theirs: OrdersState,
    our_ids: Collection[str],
    their_ids: Collection[str],
    leads: bool,
) -> bool:
    """Whether their mode replaces ours.

    A mode order that the other side never had outranks one that it had, and then the later wins.
    Under the event clock two may come at one time, and then the leader's wins.
    """

    def rank(state: OrdersState, known_ids: Collection[str]) -> tuple[bool, float, bool]:
        order_id, ordered_s = state.mode_order
        # The first release's checkpoints have a mode, and no record of its order.
        return bool(order_id) and order_id not in known_ids, ordered_s, state.modes != ModeState()

    if ours.mode_order[0] and ours.mode_order[0] == theirs.mode_order[0]:
        return False
    our_rank, their_rank = rank(ours, their_ids), rank(theirs, our_ids)
    return their_rank > our_rank or (their_rank == our_rank and leads)
