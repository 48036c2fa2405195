"""Every metric of every service. Labels take only values that the market file or an enum bounds."""

from prometheus_client import Counter, Gauge, Histogram

_LATENCIES = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)

# Every service
READY = Gauge("tieline_ready", "1 once the machine has caught up with its log.", ["log"])
RECORDS = Counter("tieline_records_total", "New records folded; not those replayed at start.", ["log"])
DUPLICATES = Counter("tieline_duplicate_records_total", "New records dropped as seen before.", ["log"])
LOG_LAG = Gauge("tieline_log_lag_seconds", "How long the latest record had waited in the log.", ["log"])
LOG_CONGESTED = Gauge("tieline_log_congested", "1 while appends are not being confirmed.")
SNAPSHOT_TIME = Gauge("tieline_snapshot_timestamp_seconds", "When a snapshot was last written, or the start.", ["log"])
UNSNAPSHOTTED = Gauge("tieline_unsnapshotted_records", "Records that a restart would fold again.", ["log"])
CHECKPOINT = Gauge("tieline_checkpoint_position", "The position of the latest state hash.", ["log"])
STATE_HASH = Gauge("tieline_checkpoint_hash", "The first 48 bits of the state hash at that position.", ["log"])
RPCS = Counter("tieline_rpcs_total", "Calls by method and status code.", ["method", "code"])
RPC_SECONDS = Histogram("tieline_rpc_duration_seconds", "Time to answer a call.", ["method"], buckets=_LATENCIES)

# Gateway
OPERATIONS = Counter("tieline_operations_total", "Operations that were answered.", ["nemo", "kind"])
REFUSALS = Counter("tieline_refusals_total", "Operations that were refused.", ["nemo", "reason"])
ORDER_SECONDS = Histogram(
    "tieline_order_latency_seconds",
    "From a batch's arrival to its last answer.",
    ["nemo"],
    buckets=_LATENCIES,
)
STREAMS = Gauge("tieline_update_streams", "Open streams of updates.", ["nemo"])

# Shards and allocator
TRADES = Counter("tieline_trades_total", "Trades made.", ["log", "scope"])
ENERGY = Counter("tieline_traded_megawatt_hours_total", "Energy traded.", ["log", "scope"])
OPEN_ORDERS = Gauge("tieline_open_orders", "Open orders.", ["zone"])
LENT_BOOKS = Gauge("tieline_lent_books", "Books that the allocator holds for the zone.", ["zone"])
WAITING = Gauge("tieline_waiting_operations", "Operations that wait for a book to come back.", ["zone"])
BORDER_FLOW = Gauge("tieline_border_flow_megawatts", "Net flow in the next period that is still open.", ["border"])
BORDER_USE = Gauge("tieline_border_use_ratio", "That flow over the capacity in its direction.", ["border"])
BORDER_HALTED = Gauge("tieline_border_halted", "1 while a TSO or an operator has halted the border.", ["border"])

# Coordinator; `auction` is the timetable's name, such as DA, and stands for its latest to have closed
AUCTION_PHASE = Gauge("tieline_auction_phase", "1 for the phase that the auction is in.", ["auction", "phase"])
AUCTION_SECONDS = Gauge("tieline_auction_solve_seconds", "How long the search has run.", ["auction"])
AUCTION_GAP = Gauge("tieline_auction_gap_euros", "Proven bound less best welfare.", ["auction"])

# Market data
STREAMED = Counter("tieline_streamed_records_total", "Records that the Faust agent brought to the projections.")
