import json

import pytest

BASE = {"delivery_day": "2026-06-10", "zones": [{"id": "A", "mtu": 60}, {"id": "B", "mtu": 60}]}
CURVE = {"id": "c", "zone": "A", "side": "sell", "period": 1, "steps": [[10, 5]]}
BLOCK = {"id": "b", "zone": "A", "side": "sell", "price": 10, "quantities": {"1": 5}}
LINE = {"id": "l", "from": "A", "to": "B", "forward": 10, "backward": 10}
PUN = {"id": "p", "zone": "A", "side": "buy", "period": 1, "price": 9, "quantity": 1, "merit": 1, "pun": True}
COMPLEX = {"id": "x", "zone": "A", "side": "sell", "steps": {"1": [[10, 5]]}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"curves": [CURVE | {"zone": "X"}]}, "order 'c': zone: unknown zone 'X'"),
        ({"curves": [CURVE | {"colour": 1}]}, "curves[0] (id 'c'): unknown field `colour`"),
        ({"curves": [CURVE], "blocks": [BLOCK | {"id": "c"}]}, "order 'c': id: duplicate id"),
        ({"curves": [CURVE | {"steps": [[float("nan"), 5]]}]}, "(after id 'c'): steps: NaN is not a finite number"),
        (
            {"curves": [CURVE | {"steps": [[10, -5]]}]},
            "curves[0] (id 'c'): steps[0][1]: expected a number >= 0.0, got -5 (negative)",
        ),
        ({"curves": [CURVE | {"period": 25}]}, "period 25 lies outside the day, which has periods 1 to 24"),
        ({"curves": [CURVE | {"steps": [[4001, 5]]}]}, "price: 4001 lies outside the limits of zone 'A'"),
        ({"curves": [CURVE | {"steps": None, "points": [[20, 0], [10, 5]]}]}, "not monotone at point 2"),
        ({"curves": [CURVE | {"minutes": 15}]}, "shorter than the zone's MTU"),
        ({"blocks": [BLOCK | {"parent": "c"}, BLOCK | {"id": "c", "parent": "b"}]}, "a cycle of parents: b > c > b"),
        ({"blocks": [BLOCK, BLOCK | {"id": "c", "zone": "B", "parent": "b"}]}, "a family cannot cross zones"),
        ({"blocks": [BLOCK, BLOCK | {"id": "c", "parent": "b", "exclusive_group": "g"}]}, "cannot have a parent"),
        ({"rulebook": "sdac-2024", "merit_orders": [PUN]}, "rulebook sdac-2024 does not admit the product 'PUN order'"),
        ({"rulebook": "sidc-2025", "complex_orders": [COMPLEX | {"variable_term": 1}]}, "'legacy complex order'"),
        ({"rulebook": "sidc-2017", "curves": [CURVE]}, "rulebook sidc-2017 does not admit"),
        ({"complex_orders": [COMPLEX | {"min_acceptance": {"1": 6}}]}, "exceeds what is offered in period 1"),
        ({"lines": [LINE | {"backward": -5}], "curves": [CURVE]}, "a forced flow that no orders can absorb"),
        ({"lines": [LINE | {"forward": [1, 2]}]}, "forward: has 2 values for 24 periods"),
        ({"lines": [LINE | {"ramp": 1, "initial_flow": 50}]}, "line 'l': ramp: no flow keeps both"),
        ({"delivery_day": None}, "needs either delivery_day, or start and end"),
        ({"delivery_day": "2026-02-30"}, "delivery_day: '2026-02-30' is not a date"),
    ],
)
def test_it_is_refused_with_its_cause(cli, tmp_path, change, message):
    path = tmp_path / "case.json"
    path.write_text(json.dumps(BASE | change))
    ran = cli("auction", "clear", path, "-o", tmp_path / "r.json")
    assert (ran.status, str(path) in ran.err, message in ran.err) == (2, True, True), ran.err
    assert not (tmp_path / "r.json").exists()


def test_a_forced_flow_is_bad_input_through_the_services_too(cli, tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(BASE | {"lines": [LINE | {"backward": -5}]}))
    ran = cli("auction", "clear", tmp_path / "case.json", "--through-services")
    assert (ran.status, "a forced flow" in ran.err) == (2, True)


def test_a_missing_file_and_broken_json(cli, tmp_path):
    assert "cannot be read: No such file" in cli("auction", "clear", tmp_path / "case.json").err
    (tmp_path / "case.json").write_text('{\n "zones": [,]}')
    assert "line 2, column 12: broken JSON" in cli("auction", "clear", tmp_path / "case.json").err
