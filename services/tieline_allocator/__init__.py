"""The allocator: the capacity ledger, and the books of the contracts that can cross a border."""
