import json

import pytest

from oracles import plain_matcher
from oracles.random_markets import random_scenario
from support import CONTINUOUS_CASES, assert_as_expected, read_json


@pytest.mark.parametrize("scenario", CONTINUOUS_CASES, ids=lambda path: path.stem)
def test_the_plain_matcher_gives_the_worked_cases(scenario):
    assert_as_expected(plain_matcher.run(list(map(json.loads, scenario.read_text().splitlines()))), scenario)


@pytest.mark.parametrize(("seeds", "options"), [(range(200), []), (range(200, 204), ["--through-services"])])
def test_random_markets(cli, tmp_path, seeds, options):
    trades = 0
    for seed in seeds:
        lines = random_scenario(seed)
        (tmp_path / "s.jsonl").write_text("\n".join(map(json.dumps, lines)))
        cli("continuous", "run", tmp_path / "s.jsonl", "-o", tmp_path / "r.json", *options)
        result, expected = read_json(tmp_path / "r.json"), plain_matcher.run(lines)
        assert {key: result[key] for key in expected} == expected, f"seed {seed}"
        trades += len(result["trades"])
    assert trades > 5 * len(seeds)
