"""`tieline market`"""

from typing import Annotated

from typer import Option

from tieline.cli import options as opt
from tieline.errors import BadInput

app = opt.group("Check a market file, and publish its products.")


@app.command()
def check(market: opt.MarketOption = "sample", encoding: opt.EncodingOption = None) -> None:
    """Read a market file, and say what it declares."""
    from tieline.cli.terminal import say
    from tieline.files.markets import read_market

    read = read_market(market, encoding)
    parts = {
        "zones": read.zones,
        "borders": read.borders,
        "NEMOs": read.nemos,
        "hubs": read.hubs(),
        "TSOs": read.tsos,
    }
    say(
        f"{read.name}: {', '.join(f'{len(listed)} {name}' for name, listed in parts.items())}, "
        f"{len(read.timetable.auctions)} auctions a day"
    )


@app.command()
def sample(name: Annotated[str, Option(help="sample or europe.")] = "sample") -> None:
    """Print a sample market file, to start your own from."""
    from importlib.resources import files

    from tieline.files.markets import SAMPLES

    if name not in SAMPLES:
        raise BadInput(f"--name: the samples are {' and '.join(SAMPLES)}")
    print((files("tieline.samples") / f"{name}.toml").read_text(), end="")


@app.command()
def products(
    nemo: Annotated[str | None, Option(help="Only this NEMO's hubs.")] = None,
    market: opt.MarketOption = "sample",
    encoding: opt.EncodingOption = None,
    json: opt.Json = False,
) -> None:
    """Publish the products and order types of each hub (Article 3)."""
    from tieline.cli.terminal import print_json, table
    from tieline.files.markets import read_market
    from tieline.market.declaration import require_known
    from tieline.market.listings import hub_listing

    read = read_market(market, encoding)
    require_known("--nemo", "NEMO", [nemo] if nemo else [], [each.id for each in read.nemos])
    hubs = [(owner, hub, hub_listing(read, hub)) for owner, hub in read.hubs().values() if nemo in (None, owner)]
    if json:
        print_json(
            [
                {
                    "nemo": o,
                    "hub": h.id,
                    "zone": h.zone,
                    "area": h.area,
                    "currency": h.currency,
                    **each._asdict(),
                }
                for o, h, each in hubs
            ]
        )
        return
    for owner, hub, listing in hubs:
        rows = [
            ("continuous", listing.continuous),
            ("order types", listing.order_types),
            *listing.auctions.items(),
        ]
        place = f"zone {hub.zone}" + (f", scheduling area {hub.area}" if hub.area else "")
        table(
            f"{hub.id}: {owner} in {place}, in {hub.currency}",
            ("market", "products"),
            ((name, ", ".join(listed)) for name, listed in rows),
        )
