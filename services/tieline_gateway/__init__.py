"""The gateway: who is calling, how fast and in which currency. It holds no market state."""
