"""The tree of commands, one module a group."""

from typing import Annotated

import typer

from tieline.cli.commands import auction, continuous, market, operating, replay, running, trading
from tieline.cli.options import group

app = group(
    "Tieline couples Europe's power markets: continuous intraday trading, and the day-ahead and intraday auctions."
)
app.add_typer(auction.app, name="auction")
app.add_typer(continuous.app, name="continuous")
for command in (running.demo, running.up, running.serve, running.topics, running.credentials):
    app.command()(command)
app.add_typer(market.app, name="market")
app.add_typer(trading.app, name="nemo")
app.add_typer(operating.tso_app, name="tso")
app.add_typer(operating.operator_app, name="operator")
app.add_typer(replay.app, name="replay")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tieline {version('tieline')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass
