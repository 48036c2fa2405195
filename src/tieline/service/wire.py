"""What servers and clients agree on besides the messages."""

MAX_MESSAGE_BYTES = 48 << 20
"""The most that one request may hold: the bids of all Europe, twice over."""

CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)
"""The pings make a dead peer's streams end within 20 s, which cancel on disconnect relies on."""

DEFAULT_PORT = 7750
