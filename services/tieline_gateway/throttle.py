"""A NEMO's rate limit."""

import time

from tieline.service.host import Busy

_BURST_SECONDS = 2


class Throttle:
    """A token bucket."""

    def __init__(self) -> None:
        self._spent = 0.0
        self._at = time.monotonic()

    def spend(self, operations: int, per_second: int) -> None:
        now = time.monotonic()
        self._spent, self._at = max(self._spent - (now - self._at) * per_second, 0), now
        if self._spent + operations > _BURST_SECONDS * per_second:
            raise Busy(f"over the limit of {per_second:,} operations a second; nothing was taken")
        self._spent += operations
