"""The `tieline` command. Exit status: 0 done, 1 failed, 2 bad input."""

import io
import os
import sys
import time

_started = time.monotonic()

# The arrays are small, so BLAS threads only cost start-up time. gRPC's own chatter is not for users.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("GRPC_VERBOSITY", "NONE")


def started() -> float:
    """When the command began, by `time.monotonic`. A time limit counts from there."""
    return _started


def main() -> None:
    global _started
    _started = time.monotonic()
    from tieline.cli.commands import app
    from tieline.errors import BadInput, Failure

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must print on any terminal
    try:
        app(prog_name="tieline")
    except (BadInput, Failure, MemoryError) as error:
        from tieline.cli.terminal import plain

        print(f"tieline: {plain(str(error) or 'out of memory')}", file=sys.stderr)
        sys.exit(2 if isinstance(error, BadInput) else 1)
