"""Auctions, free of I/O.

`case` and `result` are the values that go in and come out. `products` and `network` write the
`program`; `search` picks the all-or-nothing orders over its `relaxation`; `settlement` turns a
selection into quantities and prices. `verification` checks a result and shares no code with those.
"""
