"""Market data: anonymous projections of the public log, and the web console."""
