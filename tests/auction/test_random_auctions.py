"""TIELINE_AUCTION_SEEDS sets how many; `make test-long` runs 500."""

import os
import random

import msgspec
import pytest

import tieline
from oracles.brute_force import best_welfare
from oracles.random_auctions import random_case
from tieline.auction.case import ORDER_KINDS

SEEDS = int(os.environ.get("TIELINE_AUCTION_SEEDS", "80"))


def cleared(case):
    try:
        return tieline.clear(tieline.build_case(case), time_limit=120).result
    except (tieline.BadInput, tieline.Failure):
        return None


@pytest.mark.parametrize("seed", range(SEEDS))
def test_welfare_is_that_of_a_brute_force_search(seed):
    case = random_case(seed)
    result, best = cleared(case), best_welfare(case)
    assert (result and result.welfare) == (None if best is None else pytest.approx(best, abs=0.005))
    assert result is None or result.status == "optimal"


@pytest.mark.parametrize("pun", [False, True])
def test_results_pass_the_referee(referee, pun):
    cases = [random_case(seed, pun) for seed in range(SEEDS // 4 if pun else SEEDS)]
    results = [(case, result) for case in cases if (result := cleared(case))]
    assert len(results) > 0.9 * len(cases)
    assert [fault for case, result in results for fault in referee(case, msgspec.to_builtins(result))] == []


@pytest.mark.parametrize("seed", range(30))
def test_shuffling_changes_no_price(seed):
    case, r = random_case(seed, pun=seed % 5 == 0), random.Random(seed)
    before = cleared(case)
    for kind in (*ORDER_KINDS, "zones", "lines"):
        r.shuffle(case.get(kind, []))
    for curve in case["curves"]:
        r.shuffle(curve.get("steps", []))
    after = cleared(case)
    assert (after and after.prices) == (
        before and {zone: pytest.approx(prices, abs=1e-7) for zone, prices in before.prices.items()}
    )
