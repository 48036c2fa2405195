"""The `tieline` command: the only place where services are put together. Commands import late, to start fast."""
