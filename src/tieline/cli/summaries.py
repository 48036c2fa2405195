"""An auction's result on the terminal."""

from tieline.auction.published import Published
from tieline.cli.terminal import say, table


def print_summary(published: Published, note: str) -> None:
    result, case = published.result, published.case
    gap = "" if result.status == "optimal" else f", within {result.bound - result.welfare:,.2f} EUR of the proven bound"
    say(
        f"{result.status.capitalize()}: welfare {result.welfare:,.2f} EUR{gap}",
        "bold green" if not gap else "bold yellow",
    )
    if note:
        say(note)
    sold, rows = published.energy_by_zone("sell"), []
    for zone in case.zones:
        prices, net = result.prices[zone.id], sum(result.net_positions[zone.id]) * zone.mtu / 60
        rows.append(
            (
                zone.id,
                sum(prices) / len(prices),
                min(prices),
                max(prices),
                sold[zone.id],
                sold[zone.id] - net,
                net,
            )
        )
    table(
        "Zones",
        ("zone", "mean EUR/MWh", "lowest", "highest", "sold MWh", "bought MWh", "net export MWh"),
        rows,
        50,
    )
    if result.congestion_rent and (rents := result.congestion_rent.lines | result.congestion_rent.constraints):
        earning = sorted(((name, rent) for name, rent in rents.items() if rent >= 0.005), key=lambda pair: -pair[1])
        table("Congestion", ("line or constraint", "rent EUR"), earning, 10)
    if result.paradoxically_rejected:
        table(
            "Paradoxically rejected",
            ("order", "forgone EUR"),
            ((p.id, p.forgone) for p in result.paradoxically_rejected),
            10,
        )
