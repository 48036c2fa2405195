"""The European day beside one cold solve of its full relaxation; its growth; real books; and a peer."""

import gzip
import json
import subprocess
import sys
import time

from measure import ROOT, SHARED, TIELINE, WORK, best_of, generated, print_table, run
from tieline.auction.clearing import clear
from tieline.auction.deadline import Deadline
from tieline.auction.model import Model
from tieline.auction.solvers import load_highs
from tieline.auction.validation import validate
from tieline.files.cases import read_case
from tieline.files.dialect import Dialect

RESULT = WORK / "result.json"
BASELINE_PATIENCE_SECONDS = 240


def europe(seed=1, scale=1):
    return generated(f"europe-{seed}-{scale}.json.gz", "make_auction.py", "--seed", seed, "--scale", scale)


def cleared(case, *options, tries=1):
    """The whole command. Its result must pass the referee."""
    whole = best_of(tries, *TIELINE, "auction", "clear", case, "-o", RESULT, *options)
    run(sys.executable, "-B", SHARED / "tools/check_auction.py", case, RESULT)
    result = json.loads(RESULT.read_text())
    return whole, result["welfare"], result["bound"] - result["welfare"], result["status"]


def baseline(path):
    """HiGHS with its default options, on every piece flattened to a step and every row."""
    case = read_case(path, Dialect())
    p = Model(case, validate(case)).program
    highs = load_highs(p.cost + p.curvature * p.upper / 2, p.matrix, p.row_lower, p.row_upper, p.lower, p.upper)
    highs.setOptionValue("time_limit", BASELINE_PATIENCE_SECONDS)
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    print(f"{'over ' * (seconds >= BASELINE_PATIENCE_SECONDS)}{min(seconds, BASELINE_PATIENCE_SECONDS):.0f} s")


def first_result(path):
    deadline = Deadline.of(900)
    clear(
        read_case(path, Dialect()),
        deadline,
        lambda progress: progress.welfare and setattr(deadline, "interrupted", True),
    )


def seed_rows():
    for seed in (1, 2, 3):
        whole, welfare, gap, _ = cleared(europe(seed))
        cold = run(sys.executable, __file__, "baseline", europe(seed)).output.strip()
        yield seed, f"{whole.seconds:.1f} s", cold, f"{welfare:,.0f}", f"{gap:,.0f}", f"{whole.mebibytes:,.0f} MiB"


def scale_rows():
    for scale in (0.3, 1, 3):
        first = run(sys.executable, __file__, "first", europe(1, scale))
        yield scale, f"{first.seconds:.1f} s", f"{first.mebibytes:,.0f} MiB"


def limit_rows():
    for limit in (12, 30):
        whole, _, gap, _ = cleared(europe(), "--time-limit", limit)
        yield f"{limit} s", f"{whole.seconds:.1f} s", f"{gap:,.0f}"


def book_rows():
    for path in sorted((SHARED / "data").glob("*.json.gz")):
        whole, *_, status = cleared(path, tries=2)
        yield f"`{path.name.partition('.')[0]}`", f"{whole.seconds:.1f} s", status


def peer_rows():
    merged = json.loads(gzip.decompress((SHARED / "data/italy-01-blocks.json.gz").read_bytes()))
    merged |= {"zones": [{"id": "IT", "mtu": 60}], "lines": []}
    for order in merged["curves"] + merged["blocks"]:
        order["zone"] = "IT"
    (WORK / "merged.json").write_text(json.dumps(merged))
    case, times = read_case(WORK / "merged.json", Dialect()), []
    for _ in range(3):
        started = time.perf_counter()
        welfare = clear(case, Deadline.of(None)).welfare
        times.append(time.perf_counter() - started)
    yield "Tieline", f"{min(times):.2f} s", f"{welfare:,.2f}"
    command = [ROOT / ".bench/assume/bin/python", ROOT / "benchmarks/assume_peer.py", WORK / "merged.json"]
    seconds, welfare = map(float, subprocess.check_output(command, cwd=WORK, text=True).split()[-2:])
    yield "`assume-framework`", f"{seconds:.2f} s", f"{welfare:,.2f}"


TABLES = {
    "seeds": (("seed", "whole command", "baseline", "welfare, EUR", "gap, EUR", "memory"), seed_rows),
    "scales": (("`--scale`", "to the first valid result, checked", "memory"), scale_rows),
    "limits": (("`--time-limit`", "whole command", "gap, EUR"), limit_rows),
    "books": (("order book", "whole command", "status"), book_rows),
    "peer": (("clearing", "time", "welfare, EUR"), peer_rows),
}

if __name__ == "__main__":
    if sys.argv[1:2] in (["baseline"], ["first"]):
        {"baseline": baseline, "first": first_result}[sys.argv[1]](ROOT / sys.argv[2])
    else:
        for headers, rows in (TABLES[name] for name in sys.argv[1:] or TABLES):
            print_table(headers, rows())
