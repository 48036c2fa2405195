"""The services' own diagnostics: one JSON object a line on standard error."""

import json
import logging
import threading
from datetime import UTC, datetime


class JsonLines(logging.Formatter):
    """Whatever a message holds is escaped, so no order id can forge a line."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


def start_journal(level: str) -> None:
    """Libraries say no more than warnings: at lower levels some print their settings, secrets included."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("tieline").setLevel(level.upper())
    threading.excepthook = lambda died: logging.getLogger("tieline").error("a thread failed", exc_info=died.exc_value)
