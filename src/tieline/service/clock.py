"""The time of a host. Machines never read it; it only reaches them through records."""

import time


class Clock:
    """The wall clock. The log's own timestamps then give the machines their time."""

    simulated = False

    def now_ns(self) -> int:
        return time.time_ns()

    def catch_up(self, logs_ns: int) -> None:
        """Is told how far the logs have come."""


class ShiftedClock(Clock):
    """Runs at the wall clock's pace from a chosen moment."""

    simulated = True

    def __init__(self, start_ns: int) -> None:
        self._shift_ns = start_ns - time.monotonic_ns()

    def now_ns(self) -> int:
        return time.monotonic_ns() + self._shift_ns

    def catch_up(self, logs_ns: int) -> None:
        self._shift_ns += max(logs_ns - self.now_ns(), 0)


class SteppedClock(Clock):
    """Stands still until it is set."""

    simulated = True

    def __init__(self, now_ns: int) -> None:
        self.at_ns = now_ns

    def now_ns(self) -> int:
        return self.at_ns
