import sys
from collections import Counter
from multiprocessing import Pool

from simulation.trading import simulate


def attempt(seed):
    try:
        return simulate(seed), None
    except Exception as error:
        return {}, f"seed {seed} fails; `make simulate SEEDS='{seed} {seed}'` reproduces it: {error!r}"


if __name__ == "__main__":
    seeds, faults, failures = range(int(sys.argv[1]), int(sys.argv[2]) + 1), Counter(), 0
    with Pool() as pool:
        for injected, failure in pool.imap_unordered(attempt, seeds, 20):
            faults.update(injected)
            failures += failure is not None
            if failure:
                print(failure, flush=True)
    print(f"{len(seeds) - failures:,} of {len(seeds):,} seeds pass, with these faults: {dict(sorted(faults.items()))}")
    sys.exit(bool(failures))
