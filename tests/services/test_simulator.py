from collections import Counter

import pytest

from simulation.trading import simulate
from tieline.continuous.ledger import Account
from tieline.errors import Failure
from tieline_shard.machine import Shard


def test_delayed_messages_change_nothing():
    assert [simulate(seed, fault_rate=0) for seed in range(40)] == [{}] * 40


def test_a_quick_share_of_the_seeds():
    faults = Counter()
    for seed in range(200):
        try:
            faults.update(simulate(seed))
        except Exception as error:
            raise AssertionError(f"`make simulate SEEDS='{seed} {seed}'` reproduces this") from error
    assert len(faults) == 6 and min(faults.values()) > 20


def test_a_seed_always_runs_the_same():
    assert simulate(11) == simulate(11) != simulate(12)


def _snapshots_forget_waiting_orders(monkeypatch):
    load = Shard.load
    monkeypatch.setattr(Shard, "load", lambda self, state: (load(self, state), self.waiting.clear()))


def _orders_overtake_a_book_that_is_away(monkeypatch):
    recall = Shard._recall
    monkeypatch.setattr(Shard, "_recall", lambda self, contract: (recall(self, contract), self._blocked.clear()))


def _ramps_are_ignored(monkeypatch):
    init = Account.__init__
    monkeypatch.setattr(Account, "__init__", lambda self, border: (init(self, border), setattr(self, "ramp", -1))[0])


@pytest.mark.parametrize(
    "plant", [_snapshots_forget_waiting_orders, _orders_overtake_a_book_that_is_away, _ramps_are_ignored]
)
def test_a_planted_bug_is_found(monkeypatch, plant):
    plant(monkeypatch)
    with pytest.raises((AssertionError, Failure)):
        for seed in range(200):
            simulate(seed)
