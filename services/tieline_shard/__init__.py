"""The zone shard: a zone's orders from admission to their last report, and the books that it holds."""
