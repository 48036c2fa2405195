"""What the services share: the desk that runs operations, and the host, RPC and metrics around a machine."""
