"""When the search has to stop."""

import time
from dataclasses import dataclass, field

DEFAULT_SECONDS = 10.0
"""Without a time limit, the search stops after this long if it has a valid result."""
LONGEST_DEFAULT_SECONDS = 900.0
"""And after this long if it has none."""


class TimeIsUp(Exception):
    """Unwinds the search. What it has found so far stands."""


@dataclass
class Deadline:
    seconds: float
    """Counted from `started`, a reading of `time.monotonic`."""
    seconds_with_result: float
    started: float = field(default_factory=time.monotonic)
    interrupted: bool = False
    """May be set from a signal handler or another thread."""
    reserve: float | None = None
    """Once there is a valid result: the seconds kept back for checking and writing it."""
    reached: bool = False

    @staticmethod
    def of(time_limit: float | None) -> "Deadline":
        return Deadline(time_limit or LONGEST_DEFAULT_SECONDS, time_limit or DEFAULT_SECONDS)

    def restart(self) -> None:
        self.started, self.reserve, self.reached = time.monotonic(), None, False

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def left(self) -> float:
        limit = self.seconds if self.reserve is None else self.seconds_with_result - self.reserve
        return 0.0 if self.interrupted else limit - self.elapsed()

    def check(self) -> None:
        if self.left() <= 0:
            self.reached = True
            raise TimeIsUp
