"""Folds every log again, and compares all that comes out with what was recorded."""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from hashlib import blake2b

from tieline.errors import Failure
from tieline.log.runner import Runner, Unreadable, parse
from tieline.replay.audit import Audit
from tieline.replay.source import Source
from tieline.v1.events_pb2 import Event


@dataclass
class Verified:
    records: int = 0
    messages: int = 0
    """The operations, reports, answers and other events that the records hold."""
    outputs: int = 0
    snapshots: int = 0
    trades: int = 0
    auctions: int = 0
    in_flight: int = 0
    """Outputs that had not reached their log when it ended. A restart sends them."""
    state_hashes: dict[str, str] = field(default_factory=dict)

    def summary(self) -> str:
        in_flight = f" {self.in_flight:,} outputs were still on their way." if self.in_flight else ""
        return (
            f"{self.records:,} records of {len(self.state_hashes)} logs folded again: {self.outputs:,} outputs and "
            f"{self.snapshots:,} state hashes match, and {self.trades:,} trades and {self.auctions:,} auction results "
            f"keep the invariants.{in_flight}"
        )


class _Stream:
    """What one machine sent to one log: as the replay made it, and as that log recorded it."""

    def __init__(self) -> None:
        self.skipped = 0
        """Outputs from before a bundle's start."""
        self.made, self.causes = array("q"), array("Q")
        self.sequences, self.recorded, self.positions, self.times = (
            array("Q"),
            array("q"),
            array("Q"),
            array("q"),
        )
        self.delivered = 0
        self.promised = 0
        """Outputs that a snapshot says were durable."""

    @property
    def sent(self) -> int:
        return self.skipped + len(self.made)


def _digest(payload: bytes) -> int:
    return int.from_bytes(blake2b(payload, digest_size=8).digest(), signed=True)


def _messages_in(event: Event) -> int:
    if event.HasField("outcome"):
        return len(event.outcome.executions) + len(event.outcome.answers) or 1
    return len(event.operations.operations) or 1


def verify(source: Source) -> Verified:
    """Raises Failure, naming the place, at the first thing that is not as it must be."""
    return _Verification(source).run()


class _Verification:
    def __init__(self, source: Source) -> None:
        self._source, self._verified = source, Verified()
        self._streams: dict[tuple[str, str], _Stream] = defaultdict(_Stream)
        self._runners = {name: source.first_state(name) for name in source.names}
        self._audit = Audit(source.market, self._runners)
        self._differences: list[tuple[int, str]] = []
        # Snapshots are listed before the logs are read, so all that they vouch for is there to be found.
        self._hashes = {
            name: {
                snapshot.position: snapshot.state_hash for snapshot in source.snapshots.newest_first(name, strict=True)
            }
            for name in source.names
        }
        for name, runner in self._runners.items():
            for destination, count in runner.sent.items():
                self._streams[name, destination].skipped = count
            for sender, count in runner.seen.items():
                self._streams[sender, name].delivered = count

    def run(self) -> Verified:
        self._source.log.refresh()
        for runner in self._runners.values():
            self._fold(runner)
        # On a live broker, a log that was read later may hold outputs of records that came meanwhile.
        known = {key: stream.delivered for key, stream in self._streams.items()}
        for name in sorted({sender for (sender, to), count in known.items() if count > self._streams[sender, to].sent}):
            if name in self._runners:
                self._fold(self._runners[name])
        for (sender, destination), stream in self._streams.items():
            self._compare(sender, destination, stream, known.get((sender, destination), 0))
        if self._differences:
            raise Failure(min(self._differences)[1])
        for name, hashes in self._hashes.items():
            if late := [position for position in hashes if position > self._runners[name].position]:
                raise Unreadable(
                    name,
                    self._runners[name].position,
                    f"is missing, though there is a snapshot at {min(late)}",
                )
        verified = self._verified
        self._audit.finish(complete=not verified.in_flight)
        verified.trades, verified.auctions = self._audit.trades, self._audit.auctions
        verified.state_hashes = {name: runner.state_hash().hex() for name, runner in self._runners.items()}
        return verified

    def _fold(self, runner: Runner) -> int:
        name, streams, verified, start = runner.log, self._streams, self._verified, runner.position
        hashes, check = self._hashes[name], self._audit.checker(name)
        for entry in self._source.entries(name, start):
            record = parse(entry)
            if sender := record.source:
                stream = streams[sender, name]
                stream.sequences.append(record.sequence)
                stream.recorded.append(_digest(entry.payload))
                stream.positions.append(entry.position)
                stream.times.append(record.sent_ns)
                stream.delivered = max(stream.delivered, record.sequence)
            out = runner.fold(entry, record)
            if out is not None:
                verified.messages += sum(map(_messages_in, record.events))
                for destination, output in out.records.items():
                    stream = streams[name, destination]
                    stream.made.append(_digest(output.SerializeToString()))
                    stream.causes.append(entry.position)
                if check is not None and (fault := check(record, runner.now_ns)):
                    self._differences.append((runner.now_ns + 1, f"log {name}, position {entry.position}: {fault}"))
                    check = None
            if runner.position in hashes:
                self._check_snapshot(runner, hashes[runner.position])
        verified.records += runner.position - start
        return runner.position - start

    def _check_snapshot(self, runner: Runner, recorded: bytes) -> None:
        self._verified.snapshots += 1
        if runner.state_hash() != recorded:
            place = f"log {runner.log}, position {runner.position}"
            self._differences.append((runner.now_ns + 1, f"{place}: the state hash differs from its snapshot's"))
        for destination, count in runner.sent.items():
            self._streams[runner.log, destination].promised = count

    def _compare(self, sender: str, destination: str, stream: _Stream, known: int) -> None:
        for sequence, digest, position, at_ns in zip(
            stream.sequences, stream.recorded, stream.positions, stream.times, strict=True
        ):
            index = sequence - stream.skipped - 1
            if index < 0 or sequence > max(known, stream.sent):
                continue
            if index >= len(stream.made):
                cause = f"replaying {sender} does not give this record; its input is missing"
            elif stream.made[index] != digest:
                cause = f"differs from what replaying {sender}, position {stream.causes[index]}, gives"
            else:
                self._verified.outputs += 1
                continue
            self._differences.append((at_ns, f"log {destination}, position {position}: {cause}"))
            return
        if stream.delivered < stream.promised and destination in self._runners:
            runner, origin = (
                self._runners[destination],
                stream.causes[max(stream.delivered - stream.skipped, 0)],
            )
            missing = (
                f"log {destination}, position {runner.position}: is missing what {sender}, position {origin}, sent"
            )
            self._differences.append((runner.now_ns, missing))
        self._verified.in_flight += abs(stream.sent - stream.delivered)
