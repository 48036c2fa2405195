"""How the commands of NEMOs, TSOs and operators reach a running market."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tieline.cli.options import DEFAULT_DATA

if TYPE_CHECKING:
    from tieline.client import Client

Data = Annotated[
    Path,
    Option("--data", metavar="DIR", envvar="TIELINE_DATA", help="The data folder of a market on this machine."),
]
REMOTE_HELP = (
    "These commands find the market and the token in a data folder. For a market elsewhere, set TIELINE_ADDRESS, "
    "TIELINE_TOKEN, and as needed TIELINE_CA and TIELINE_CERTIFICATE."
)


def connect(caller: str | None, data: Path = DEFAULT_DATA) -> "Client":
    """A token is never an option, since options show in the list of processes."""
    from tieline.client import Client

    if address := os.environ.get("TIELINE_ADDRESS"):
        ca, certificate = (
            Path(path) if (path := os.environ.get(f"TIELINE_{name}")) else None for name in ("CA", "CERTIFICATE")
        )
        return Client(address, os.environ.get("TIELINE_TOKEN"), ca=ca, certificate=certificate)
    return Client.local(data, caller)
