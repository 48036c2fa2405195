"""Logs in memory, and copies of machines that crash, restart, fall behind and repeat themselves."""

from collections import defaultdict, deque

from tieline.cli.machines import machine_for
from tieline.log import names
from tieline.log.interface import Entry, Log
from tieline.log.runner import Runner, parse, record_of
from tieline.log.snapshots import LogSnapshots
from tieline.replay.source import Source


class MemoryLog(Log):
    def __init__(self):
        self.entries = defaultdict(list)
        self._count = 0

    def names(self):
        return sorted(name for name, entries in self.entries.items() if entries)

    def append(self, name, payload):
        self._count += 1
        self.entries[name].append(Entry(name, len(self.entries[name]), self._count, payload))

    async def durable(self):
        """Every append is."""

    def congested(self):
        return False

    def written(self):
        return {name: len(entries) for name, entries in self.entries.items()}

    def span(self, name):
        return range(len(self.entries[name]))

    def read(self, name, position=0):
        return iter(self.entries[name][position:])

    def follow(self, positions):
        raise NotImplementedError("the simulator hands out records itself")

    def close(self):
        """It holds nothing open."""


class Copy:
    """One process's copy of a machine, with the outputs that it has not yet got into their logs."""

    def __init__(self, runner):
        self.runner = runner
        self.unsent = defaultdict(deque)


class World:
    def __init__(self, random, market, now_ns, fault_rate=0.0, factory=machine_for):
        self.random, self.market, self.now_ns, self.fault_rate, self.factory = (
            random,
            market,
            now_ns,
            fault_rate,
            factory,
        )
        self.log = MemoryLog()
        self.snapshots = LogSnapshots(self.log)
        self.copies = {name: [Copy(Runner(name, factory))] for name in names.all_logs(market)}
        self.folded = dict.fromkeys(self.copies, 0)
        self.on_first_fold = lambda runner, out: None
        self.on_fold = lambda runner: None
        self.faults = defaultdict(int)

    def source(self):
        return Source(self.log, self.snapshots, self.factory)

    def machine(self, name):
        return max(self.copies[name], key=lambda copy: copy.runner.position).runner.machine

    def send(self, name, *events):
        self.log.append(name, record_of(list(events), self.now_ns).SerializeToString())

    def step(self):
        """One fold, one delivery or one fault, by chance. False if nothing is left to do."""
        choices = [
            (copy, destination)
            for name, copies in self.copies.items()
            for copy in copies
            for destination in [*copy.unsent, *([None] if copy.runner.position < len(self.log.entries[name]) else [])]
        ]
        if not choices:
            return False
        copy, destination = self.random.choice(choices)
        if self.random.random() < self.fault_rate * (8 if self._is_delicate(copy) else 1):
            self._fault(copy, destination)
        elif destination is None:
            self._fold(copy)
        else:
            self.log.append(destination, copy.unsent[destination].popleft())
            if not copy.unsent[destination]:
                del copy.unsent[destination]
        return True

    def settle(self):
        while self.step():
            pass

    def tick_those_due(self):
        due = [name for name in self.copies if self.machine(name).due_ns() <= self.now_ns]
        for name in due:
            self.send(name)
        return bool(due)

    def _fold(self, copy):
        runner = copy.runner
        entry = self.log.entries[runner.log][runner.position]
        out = runner.fold(entry, parse(entry))
        for destination, record in out.records.items() if out else ():
            copy.unsent[destination].append(record.SerializeToString())
        if runner.position > self.folded[runner.log]:
            self.folded[runner.log] = runner.position
            if out:
                self.on_first_fold(runner, out)
        self.on_fold(runner)
        if not copy.unsent and self.random.random() < 0.2:
            self.snapshots.save(runner.snapshot())

    def _is_delicate(self, copy):
        """In the middle of a handover, which a basket across held and lent books is too, or of an auction."""
        machine = copy.runner.machine
        if machine and copy.runner.log == names.AUCTIONS:
            return any(auction.holds_borders and not auction.is_over for auction in machine.auctions.values())
        return bool(getattr(machine, "away", None))

    def _fault(self, copy, destination):
        name, kind = copy.runner.log, self.random.choice(["crash", "crash", "second leader", "repeat"])
        copies = self.copies[name]
        self.faults[f"{kind}{' at a delicate moment' * self._is_delicate(copy)}"] += 1
        if kind == "repeat":
            if destination is not None:
                self.log.append(destination, copy.unsent[destination][0])
        elif kind == "crash":
            copies.remove(copy)
            if not copies or self.random.random() < 0.3:
                copies.append(self._restarted(name))
        elif len(copies) < 2:
            copies.append(self._restarted(name))
        self.fault_rate *= 0.97  # restarts repeat work, so faults must thin out for a run to end

    def _restarted(self, name):
        runner, snapshots = Runner(name, self.factory), self.snapshots.newest_first(name)
        snapshot = next(snapshots, None)
        while snapshot is not None and self.random.random() < 0.4:
            snapshot = next(snapshots, None)
        if snapshot is not None:
            runner.restore(snapshot)
        copy = Copy(runner)
        while runner.machine is None:
            self._fold(copy)
        return copy
