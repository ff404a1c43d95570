"""The baseline: each segment goes to the train that asks for it first.

Priorities and windows are ignored. A train is kept back only by an occupied or closed track, or if
moving would leave trains facing each other with nowhere to pass.
"""

from bisect import insort
from collections.abc import Callable, Iterator
from typing import NamedTuple

from regulator.planning.single_track.case import Case, Passage, Segment

_Track = tuple[str, int]  # a segment's name, and the track's number
_Place = tuple[int, int]  # how far along its route a train is, and on which track
_Bans = dict[tuple[int, _Track], int]  # a train may not enter a track before this time
# The test for a deadlock gives up after so many failed ways to clear the line, and holds the train.
_MOST_DEAD_ENDS = 20


class _Move(NamedTuple):
    time_s: int
    asked_s: int
    train: int
    rank: int  # of the track, the preferred first
    places: tuple[_Place, ...]  # two where a train departs: its origin, and the next segment


def first_come(case: Case, stopped: Callable[[], bool]) -> list[Passage] | None:
    """None if the rule leads to a deadlock, or is stopped."""
    bans: _Bans = {}
    while True:
        day, known = _Day(case, bans), dict(bans)
        passages = day.run(stopped)
        # A train that was still on a track when it closed is kept off it, and the day run again.
        if bans == known:
            return passages


def _leaves_room(segment: Segment, held: set[_Track]) -> bool:
    """Whether a train that enters the segment can be passed there."""
    taken = sum((segment.name, track) in held for track in range(1, segment.tracks + 1))
    return segment.one_way or taken + 1 < segment.tracks


class _Day:
    def __init__(self, case: Case, bans: _Bans) -> None:
        self._case, self._bans = case, bans
        self._routes = [case.route(service) for service in case.services]
        self._standing = [case.standing.get(service.name) for service in case.services]
        self._asked_s = [
            standing.since_s if standing else round(service.depart_earliest)
            for service, standing in zip(case.services, self._standing, strict=True)
        ]
        self._onward: dict[tuple[int, _Place], list[tuple[_Place, _Track]]] = {}
        self._at: dict[int, _Place] = {}
        self._entered_s: dict[int, int] = {}
        self._free_s: dict[_Track, int] = {}
        self._now_s = 0
        self._passages: list[Passage] = []

    def run(self, stopped: Callable[[], bool]) -> list[Passage] | None:
        trains = sorted(range(len(self._routes)), key=self._asked_s.__getitem__)
        for train in trains:
            if (standing := self._standing[train]) and standing.since_s == self._case.start_s:
                self._enter(train, (0, standing.track), standing.since_s)
        active = list(self._at)
        names = [service.name for service in self._case.services]
        turns = self._case.turns
        following = {names.index(turn.previous): names.index(name) for name, turn in turns.items()}
        later = [train for train in trains if train not in self._at and names[train] not in turns]
        while active or later:
            held = {self._track(train, place) for train, place in self._at.items()}
            moves = sorted(move for train in active for move in self._moves(train, held))
            move = self._first_safe(moves, held)
            if later and (move is None or self._asked_s[later[0]] <= move.time_s):
                active.append(later.pop(0))
                continue
            if not moves or stopped():
                return None
            move = move or moves[0]  # the test for safety errs on the side of caution
            if not all(self._enter(move.train, place, move.time_s) for place in move.places):
                return None
            if move.train not in self._at:
                active.remove(move.train)
                if move.train in following:
                    train = following[move.train]
                    turned_s = move.time_s + self._case.turn_s(self._case.services[train])
                    self._asked_s[train] = max(self._asked_s[train], turned_s)
                    insort(later, train, key=self._asked_s.__getitem__)
        return self._passages

    def _track(self, train: int, place: _Place) -> _Track:
        return self._routes[train][place[0]].name, place[1]

    def _next_places(self, train: int, place: _Place) -> list[_Place]:
        step, track = place
        service, route = self._case.services[train], self._routes[train]
        if self._case.has_crossover(route[step], route[step + 1]):
            return [(step + 1, other) for other in self._case.tracks(service, route[step + 1])]
        return [(step + 1, track)]

    def _moves(self, train: int, held: set[_Track]) -> Iterator[_Move]:
        options: list[tuple[_Place, ...]]
        if train in self._at:
            options = [(place,) for place in self._next_places(train, self._at[train])]
        elif standing := self._standing[train]:
            options = [((0, standing.track),)]
        else:
            tracks = self._case.tracks(self._case.services[train], self._routes[train][0])
            options = [
                ((0, t), there) for t in tracks for there in self._next_places(train, (0, t))
            ]
        for rank, places in enumerate(options):
            tracks_needed = [self._track(train, place) for place in places]
            if held.isdisjoint(tracks_needed):
                time_s = max(
                    self._now_s,
                    self._asked_s[train],
                    *(self._free_s.get(track, 0) for track in tracks_needed),
                    *(self._bans.get((train, track), 0) for track in tracks_needed),
                )
                if train in self._at or not self._standing[train]:
                    time_s = self._open_s(train, places, time_s, looks_ahead=len(options) > 1)
                yield _Move(time_s, self._asked_s[train], train, rank, places)

    def _open_s(
        self, train: int, places: tuple[_Place, ...], time_s: int, *, looks_ahead: bool
    ) -> int:
        """The first time from `time_s` at which the train would meet no closure.

        Where it has a choice of tracks, it looks as far as the next crossover.
        """
        service, route, path = self._case.services[train], self._routes[train], list(places)
        while looks_ahead and path[-1][0] + 1 < len(route):
            step, track = path[-1]
            if self._case.has_crossover(route[step], route[step + 1]):
                break
            path.append((step + 1, track))
        after_s = 0
        for place in path:
            needed_s = self._case.least_time_s(service, route[place[0]])
            for start_s, end_s in self._case.closed_spans.get(self._track(train, place), ()):
                if start_s - needed_s - self._case.headway_s < time_s + after_s < end_s:
                    return self._open_s(train, places, end_s - after_s, looks_ahead=looks_ahead)
            after_s += needed_s
        return time_s

    def _enter(self, train: int, place: _Place, time_s: int) -> bool:
        """False if the train has overstayed on a track that has closed."""
        case, service = self._case, self._case.services[train]
        segment, standing = self._routes[train][place[0]], self._standing[train]
        if train in self._at:
            left, clear_s = self._track(train, self._at[train]), time_s + case.headway_s
            self._free_s[left] = clear_s
            was_standing = standing is not None and place[0] == 1
            for start_s, end_s in case.closed_spans.get(left, ()):
                is_overstay = self._entered_s[train] < end_s and start_s < clear_s
                if is_overstay and not (was_standing and end_s <= case.ready_s(service)):
                    self._bans[train, left] = end_s
                    return False
        self._passages.append(Passage(time_s, service.name, segment.name, place[1]))
        self._at[train], self._entered_s[train], self._now_s = place, time_s, time_s
        self._asked_s[train] = time_s + case.least_time_s(service, segment)
        if place[0] == 0:
            self._asked_s[train] = max(time_s, case.ready_s(service))
        elif segment.name == service.destination:
            self._free_s[self._track(train, self._at.pop(train))] = time_s + case.headway_s
        return True

    def _first_safe(self, moves: list[_Move], held: set[_Track]) -> _Move | None:
        tried = set()
        for move in moves:
            train, place = move.train, move.places[-1]
            route = self._routes[train]
            here, there = route[place[0] - 1], route[place[0]]
            # To stay on one-way track, or to move off single track into a loop, blocks no train.
            keeps_side = here.one_way and there.one_way
            is_loop = there is route[-1] or self._case.has_crossover(there, route[place[0] + 1])
            clears_line = here.tracks == 1 and is_loop and _leaves_room(there, held)
            if train in self._at and (keeps_side or clears_line):
                return move
            # Trains that queue at one origin for one destination all get the same answer.
            key = (train if train in self._at else route[-1].name, self._track(train, place))
            if key not in tried and self._can_all_finish({**self._at, train: place}):
                return move
            tried.add(key)
        return None

    def _can_all_finish(self, start: dict[int, _Place]) -> bool:
        """Searches for a way to clear the line, moving one train at a time to a loop or its end."""
        stack, seen, dead_ends = [start], set(), 0
        while stack and dead_ends < _MOST_DEAD_ENDS:
            at = stack.pop()
            loops = self._remove_finishers(at)
            if not at:
                return True
            if (state := frozenset(at.items())) not in seen:
                seen.add(state)
                stack += [{**at, train: place} for *_, train, place in sorted(loops)]
                dead_ends += not loops
        return False

    def _remove_finishers(self, at: dict[int, _Place]) -> list[tuple[bool, int, int, _Place]]:
        """Takes out the trains that can run to their ends, and lists where the rest could wait.

        Each place comes with whether another train could still pass there, and how far on it is.
        """
        held = {self._track(train, place) for train, place in at.items()}
        while True:
            loops, count = [], len(at)
            for train in sorted(at, key=lambda train: len(self._routes[train]) - at[train][0]):
                route, reach = self._routes[train], self._reach(train, at[train], held)
                if (reach[-1] if reach else at[train])[0] == len(route) - 1:
                    held.remove(self._track(train, at.pop(train)))
                    continue
                for place in [place for place in reach if route[place[0]].tracks > 1][-2:]:
                    has_room = _leaves_room(route[place[0]], held)
                    loops.append((has_room, place[0] - at[train][0], train, place))
            if len(at) == count:
                return loops

    def _reach(self, train: int, place: _Place, held: set[_Track]) -> list[_Place]:
        """A free track in each segment that the train can get to while the others stand still."""
        reached, places = [], [place]
        for _ in range(place[0] + 1, len(self._routes[train])):
            free = []
            for here in places:
                if (onward := self._onward.get((train, here))) is None:
                    onward = [(p, self._track(train, p)) for p in self._next_places(train, here)]
                    self._onward[train, here] = onward
                free += [there for there, track in onward if track not in held]
                if len(onward) > 1:  # past a crossover, every track leads to the same ones
                    break
            if not free:
                break
            reached.append(free[0])
            places = free
        return reached
