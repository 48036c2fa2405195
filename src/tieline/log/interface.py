"""What every log offers: named, ordered, durable sequences of bytes."""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Iterator
from typing import NamedTuple

from tieline.errors import Failure

MAX_RECORD_BYTES = 64 << 20


class Outage(Failure):
    """The log could not be reached. Nothing is wrong with what it holds."""


class Entry(NamedTuple):
    log: str
    position: int
    timestamp_ns: int
    payload: bytes


class Log(ABC):
    """A set of named logs. Appends keep their order within a name.

    What a follower is handed is durable before anything else runs on its event loop, as long as it
    awaits nothing but the log itself between batches.
    """

    @abstractmethod
    def names(self) -> list[str]:
        """The logs that exist, sorted."""

    @abstractmethod
    def append(self, name: str, payload: bytes) -> None:
        """Takes a record, without waiting for it to be durable."""

    @abstractmethod
    async def durable(self) -> None:
        """Returns once all that was appended before is durable."""

    @abstractmethod
    def congested(self) -> bool:
        """Whether appends are piling up, so that writers should hold back."""

    @abstractmethod
    def written(self) -> dict[str, int] | None:
        """The ends that this writer's appends have reached, or None while some are on their way."""

    def refresh(self) -> None:  # noqa: B027
        """Brings a reader up to date with another process's appends, where that does not happen by itself."""

    @abstractmethod
    def span(self, name: str) -> range:
        """The positions that can be read."""

    @abstractmethod
    def read(self, name: str, position: int = 0) -> Iterator[Entry]:
        """The entries from a position up to the present end."""

    @abstractmethod
    def follow(self, positions: dict[str, int]) -> AsyncGenerator[list[Entry], None]:
        """Batches of entries from these positions on, for ever. A quiet while gives an empty batch."""

    @abstractmethod
    def close(self) -> None: ...
