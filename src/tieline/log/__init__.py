"""The logs, and the runner that folds a machine over one.

`interface` is what every log offers; `files` and `kafka` implement it. `runner` is the fold itself, free
of I/O, so that recovery, standby, replay and simulation are one piece of code.
"""
