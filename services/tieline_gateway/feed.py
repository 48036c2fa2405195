"""A NEMO's updates, for any number of readers that each go at their own pace.

The latest are kept in memory. A reader that is further behind folds the log for itself, so nothing
is queued for it, and it holds nobody up.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterator
from itertools import islice

from tieline.log.names import owner_of
from tieline.log.runner import Outputs, Runner, parse
from tieline.market.declaration import Market
from tieline.service.host import Host
from tieline.v1.gateway_pb2 import StreamUpdatesResponse
from tieline_gateway.machine import Gateway

RECENT_BYTES = 8 << 20
_RESPONSE_BYTES = 256 << 10


def _gateway_for(log: str, market: Market) -> Gateway:
    return Gateway(owner_of(log), market)


def gateway_of(runner: Runner) -> Gateway:
    assert isinstance(runner.machine, Gateway)
    return runner.machine


class Feed:
    def __init__(self, host: Host, log: str) -> None:
        self._host, self._log = host, log
        self._recent: deque[bytes] = deque()
        self._recent_bytes = 0
        self._grown = asyncio.Event()
        host.listen(log, self._extend)

    @property
    def latest(self) -> int:
        return gateway_of(self._host.runner(self._log)).sequence

    def _extend(self, out: Outputs, is_new: bool) -> None:
        for update in gateway_of(self._host.runner(self._log)).updates:
            self._recent.append(update.SerializeToString())
            self._recent_bytes += len(self._recent[-1])
            while self._recent_bytes > RECENT_BYTES and len(self._recent) > 1:
                self._recent_bytes -= len(self._recent.popleft())
            self._grown.set()

    async def after(self, sequence: int) -> AsyncIterator[StreamUpdatesResponse]:
        while True:
            behind = self.latest - sequence
            if behind <= 0:
                self._grown.clear()
                await self._grown.wait()
            elif behind <= len(self._recent):
                ready: list[bytes] = []
                size = 0
                for content in reversed(list(islice(reversed(self._recent), behind))):
                    if ready and (size := size + len(content)) > _RESPONSE_BYTES:
                        break
                    ready.append(content)
                update = StreamUpdatesResponse.FromString(b"".join(ready))  # joined messages read as one
                update.first_sequence, sequence = sequence + 1, update.sequence
                yield update
            else:
                older = self._from_log(sequence)
                while updates := await asyncio.to_thread(list, islice(older, 200)):
                    for update in updates:
                        update.first_sequence = sequence = update.sequence
                        yield update

    def _from_log(self, sequence: int) -> Iterator[StreamUpdatesResponse]:
        runner = Runner(self._log, _gateway_for)
        for snapshot in self._host.snapshots.newest_first(self._log):
            runner.restore(snapshot)
            if gateway_of(runner).sequence <= sequence:
                break
        else:
            runner = Runner(self._log, _gateway_for)
        for entry in self._host.log.read(self._log, runner.position):
            if runner.fold(entry, parse(entry)) is not None:
                yield from (update for update in gateway_of(runner).updates if update.sequence > sequence)
