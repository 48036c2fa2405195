"""Continuous trading, free of I/O.

`admission` decides what may enter, `book` keeps price-time priority, `ledger` counts capacity,
`grid` routes, and `matcher` puts them together. `session` runs a whole market in one sequence.
"""
