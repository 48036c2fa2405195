import json

import pytest

from support import tieline

START = "2026-06-10T18:00+02:00"


@pytest.fixture(scope="session")
def incident(tmp_path_factory):
    """Logs in which five buyers in B are each kept from a cheap seller for another reason."""

    def line(op, at="12:00", **fields):
        return {"op": op, "at": f"2026-06-10T{at}+02:00", **fields}

    def submit(name, zone, side, price, at="12:00", **fields):
        return line(
            "submit",
            at,
            **{
                "id": name,
                "zone": zone,
                "side": side,
                "start": START,
                "minutes": 60,
                "price": price,
                "quantity": 10,
                "nemo": zone,
                **fields,
            },
        )

    lines = [
        {
            "op": "market",
            "zones": [{"id": "A"}, {"id": "B"}],
            "borders": [{"id": "A-B", "from": "A", "to": "B", "ramp": 8}],
        },
        line("capacity", border="A-B", start=START, minutes=60, forward=4, backward=0),
        submit("=cheap", "A", "sell", 30, quantity=100),
        submit("dear", "B", "sell", 70),
        submit("fok", "B", "buy", 50, "12:05", execution="FOK"),
        submit("full", "B", "buy", 80, "12:10"),
        line("capacity", "12:20", border="A-B", start=START, minutes=60, forward=50, backward=0),
        line("halt", "12:20", border="A-B"),
        submit("halted", "B", "buy", 40, "12:30", execution="IOC"),
        line("resume", "12:40", border="A-B"),
        submit("ramped", "B", "buy", 40, "12:50", execution="IOC"),
        submit("late", "B", "buy", 40, "17:10"),
        submit("shy", "B", "buy", 1, "17:11"),
        submit("off-tick", "B", "buy", 1.001, "17:12"),
    ]
    folder = tmp_path_factory.mktemp("incident")
    (folder / "s.jsonl").write_text("\n".join(map(json.dumps, lines)))
    tieline("continuous", "run", folder / "s.jsonl", "--through-services", "--data", folder / "logs")
    return folder / "logs"
