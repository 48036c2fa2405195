"""A seeded, deterministic simulator of the real machines under faults.

python -m simulation FIRST LAST      (with tests/ on the path; `make simulate` does that)
"""
