"""An auction's result as one HTML page that loads nothing from elsewhere."""

from importlib.resources import files

import msgspec

from tieline.auction.accounts import line_rents
from tieline.auction.aggregation import sketch
from tieline.auction.case import per_period
from tieline.auction.explanations import explain_order
from tieline.auction.published import Published
from tieline.market.calendar import to_datetime

_MOST_PARADOXES = 200
_POINTS_IN_ALL = 400_000
"""Shared among the curves, so that the page stays at a few megabytes."""


def report_page(published: Published) -> str:
    """The page's script only ever sets text, and its data has no `<`, so no id can become markup."""
    web = files("tieline.web")
    data = msgspec.json.encode(_data(published)).decode().replace("<", "\\u003c")
    scripts = "\n".join((web / name).read_text("utf-8") for name in ("charts.js", "report.js"))
    head, tail = (
        (web / "report.html")
        .read_text("utf-8")
        .replace("/* style */", (web / "style.css").read_text("utf-8"))
        .split("/* script */")
    )
    return f"{head}const REPORT = {data};\n{scripts}{tail}"


def _data(published: Published) -> dict[str, object]:
    case, result, horizon = published.case, published.result, published.horizon
    most_points = max(_POINTS_IN_ALL // (2 * sum(map(len, result.prices.values()))), 8)
    zones = [
        {
            "id": zone.id,
            "minutes": zone.mtu,
            "prices": [round(price, 2) for price in result.prices[zone.id]],
            "curves": [
                [[(price, round(mw, 1)) for price, mw in side] for side in sketch(published, zone.id, mtu, most_points)]
                for mtu in range(horizon.mtus(zone.id))
            ],
        }
        for zone in case.zones
    ]
    lines = []
    for line in case.lines:
        flows = result.flows[line.id]
        limits = zip(flows, per_period(line.forward, len(flows)), per_period(line.backward, len(flows)), strict=True)
        full = [abs(flow) > 1e-6 and not -backward + 1e-3 < flow < forward - 1e-3 for flow, forward, backward in limits]
        rent = sum(line_rents(published, line))
        lines.append(
            {
                "id": line.id,
                "minutes": horizon.line_minutes(line),
                "flows": [round(f, 1) for f in flows],
                "full": full,
                "rent": rent,
            }
        )
    shadow_prices = result.shadow_prices.constraints if result.shadow_prices else {}
    rents = result.congestion_rent.constraints if result.congestion_rent else {}
    paradoxes = result.paradoxically_rejected or []
    return {
        "title": f"{to_datetime(horizon.start_ns):%A %d %B %Y}",
        "startMs": horizon.start_ns // 1_000_000,
        "status": result.status,
        "welfare": result.welfare,
        "gap": result.bound - result.welfare,
        "energy": sum(published.energy_by_zone("sell").values()),
        "zones": zones,
        "lines": lines,
        "constraints": [
            {
                "id": name,
                "binding": sum(price > 1e-3 for price in prices),
                "highest": max(prices),
                "rent": rents.get(name, 0.0),
            }
            for name, prices in shadow_prices.items()
            if max(prices) > 1e-3
        ],
        "paradoxCount": len(paradoxes),
        "paradoxes": [
            {
                "id": p.id,
                "zone": published.orders[p.id].zone,
                "forgone": p.forgone,
                "reason": " ".join(explain_order(published, p.id)[1:]),
            }
            for p in paradoxes[:_MOST_PARADOXES]
        ],
    }
