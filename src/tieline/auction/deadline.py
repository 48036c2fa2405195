"""When the search has to stop."""

import time
from dataclasses import dataclass, field


class TimeIsUp(Exception):
    """Unwinds the search. What it has found so far stands."""


@dataclass
class Deadline:
    seconds: float
    """Counted from `started`, a reading of `time.monotonic`."""
    seconds_with_result: float | None = None
    """An earlier limit that applies once there is a valid result."""
    started: float = field(default_factory=time.monotonic)
    interrupted: bool = False
    """May be set from a signal handler or another thread."""
    reserve: float = 0.0
    """Seconds kept back for checking and writing the result."""
    reached: bool = False

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def left(self) -> float:
        return 0.0 if self.interrupted else self.seconds - self.reserve - self.elapsed()

    def check(self) -> None:
        if self.left() <= 0:
            self.reached = True
            raise TimeIsUp

    def have_result(self, reserve: float) -> None:
        self.seconds = min(self.seconds, self.seconds_with_result or self.seconds)
        self.reserve = reserve
