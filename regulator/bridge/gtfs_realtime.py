"""Publishes GTFS-Realtime snapshots, polled or from files, as position messages."""

import asyncio
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from regulator.bridge.http_feed import HttpFeed
from regulator.bridge.publisher import FeedPublisher
from regulator.bridge.recorded import play, timed
from regulator.errors import InputError, import_extra
from regulator.files.source import file_source
from regulator.formats.gtfs_realtime import MAX_SNAPSHOT_BYTES, FeedReader, Snapshot
from regulator.formats.message_log import Message
from regulator.line.model import Line
from regulator.wire.topics import build_topic

log = logging.getLogger(__name__)

# Long enough to spare a struggling server, and short enough to be back within a headway.
_LONGEST_BACK_OFF_S = 120.0
# A metro train stands for about a quarter of its time, so this many with none stopped is a fault.
_POSITIONS_TO_JUDGE_BY = 40
_DERIVATIONS = {
    "trip_update": "positions are derived from the times in trip updates",
    "coordinates": "positions are derived from latitude and longitude",
    "change_of_stop": "calls that fall between two snapshots are estimated from the change of stop",
}


class Bridge:
    def __init__(self, line: Line, reader: FeedReader, publisher: FeedPublisher) -> None:
        import_extra("google.transit.gtfs_realtime_pb2", "gtfs-realtime")  # now, not at each poll
        self.snapshots = 0
        self.failures = 0  # polls or files that gave no snapshot
        self.skipped: Counter[str] = Counter()  # entities, by reason
        self.sources: Counter[str] = Counter()  # positions, by how they were found
        self.matched = 0  # positions whose trip is in the timetable
        self._line = line
        self._reader = reader
        self._publisher = publisher
        self._found_trains = True  # in the last snapshot
        self._has_stood = False

    async def poll(self, feed: HttpFeed, interval_s: float) -> None:
        """Poll and publish until cancelled. Nothing is queued, as the next snapshot is newer."""
        loop = asyncio.get_running_loop()
        wait_s = interval_s
        async with feed.session() as session:
            while await self._publisher.connected.wait():
                started_s = loop.time()
                try:
                    content = await feed.fetch(session)
                    messages = await asyncio.to_thread(self._messages, content, feed.name)
                except InputError as error:
                    self.failures += 1
                    wait_s = max(min(2 * wait_s, _LONGEST_BACK_OFF_S), interval_s)
                    log.warning("%s; trying again in %g s", error, wait_s)
                    await asyncio.sleep(wait_s)
                    continue
                for message in messages:
                    if not await self._publisher.try_publish(message):
                        self.skipped["broker_down"] += 1
                wait_s = interval_s
                await asyncio.sleep(started_s + interval_s - loop.time())

    async def play_files(self, paths: Sequence[Path], speed: float) -> None:
        messages = timed(self._file_messages(paths), self._line.timetable.zone)
        await play(messages, self._publisher, speed)

    def _file_messages(self, paths: Sequence[Path]) -> Iterator[Message]:
        """Yield the files' messages. Skip a bad file, but raise if every file is bad."""
        for path in paths:
            try:
                yield from self._messages(_content(path), str(path))
            except InputError as error:
                self.failures += 1
                if self.failures == len(paths):
                    raise
                log.warning("%s; skipped", error)

    def _messages(self, content: bytes, name: str) -> list[Message]:
        snapshot = self._reader.read(content, name)
        self.snapshots += 1
        self.skipped += snapshot.skipped
        if self._found_trains and not snapshot.positions:
            log.warning("%s: no train of this line; skipped: %s", name, dict(snapshot.skipped))
        self._found_trains = bool(snapshot.positions)
        self._note(snapshot, name)
        prefix = self._publisher.settings.prefix
        return [
            (build_topic(prefix, self._line.id, "position", train_id), payload)
            for train_id, payload in snapshot.positions
        ]

    def _note(self, snapshot: Snapshot, name: str) -> None:
        """Say, once each, how calls are derived and what keeps trains from their commands."""
        for source in sorted(snapshot.sources.keys() - self.sources.keys() - {"reported"}):
            log.warning("%s: %s", name, _DERIVATIONS[source])
        payloads = [payload for _, payload in snapshot.positions]
        trips = self._line.timetable.trips
        unknown = [each.get("trip_id") for each in payloads if each.get("trip_id") not in trips]
        before = self.sources.total()
        self.sources.update(snapshot.sources)
        self.matched += len(payloads) - len(unknown)
        self._has_stood |= any(payload["status"] == "STOPPED_AT" for payload in payloads)
        if not before and 2 * len(unknown) > len(payloads):
            example = next(filter(None, unknown), None)
            log.warning(
                "%s: %d of %d trains match no timetabled trip, and are regulated by headway: %s",
                *(name, len(unknown), len(payloads)),
                f"the feed has trip ids such as {example[:60]!r}, and the timetable such as "
                f"{next(iter(trips))!r}"
                if example
                else "the feed gives no trip id, and no start time that the timetable has",
            )
        if before < _POSITIONS_TO_JUDGE_BY <= self.sources.total() and not self._has_stood:
            log.warning(
                "%s: none of the first %d positions is STOPPED_AT, and only those get a command",
                name,
                self.sources.total(),
            )


def snapshot_files(paths: Sequence[Path]) -> list[Path]:
    """List the files in the order given, expanding each folder in order of name."""
    files = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder, and not an http:// or https:// URL")
        if not path.is_dir():
            files.append(path)
        elif inside := sorted(each for each in path.glob("[!.]*") if each.is_file()):
            files += inside
        else:
            raise InputError(f"{path}: the folder has no files")
    return files


def _content(path: Path) -> bytes:
    """Read a file, unzipping it if need be, and stop just past the snapshot size limit."""
    content = bytearray()
    for chunk in file_source(path).chunks():
        content += chunk
        if len(content) > MAX_SNAPSHOT_BYTES:
            break
    return bytes(content)
