"""`tieline continuous run` on the European order flow, beside `json.loads` over the same lines."""

import json
import time

from measure import TIELINE, WORK, best_of, generated, print_table


def parsing_seconds(path):
    lines = path.read_text().splitlines()
    started = time.perf_counter()
    for line in lines:
        json.loads(line)
    return time.perf_counter() - started


def rows():
    paths = {
        count: generated(f"flow-{count}.jsonl", "make_order_flow.py", "--operations", count)
        for count in (100_000, 1_000_000)
    }
    runs = {
        count: best_of(2, *TIELINE, "continuous", "run", path, "-o", WORK / "result.json")
        for count, path in paths.items()
    }
    for count, whole in runs.items():
        baseline = min(parsing_seconds(paths[count]) for _ in range(2))
        yield (
            f"{count:,}",
            f"{whole.seconds:.1f} s",
            f"{baseline:.2f} s",
            f"{whole.seconds / baseline:.1f}",
            f"{whole.mebibytes:.0f} MiB",
        )


if __name__ == "__main__":
    print_table(("operations", "whole command", "`json.loads`", "ratio", "memory"), rows())
