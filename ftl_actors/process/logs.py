"""Structured logs on standard error: for a person at a terminal, otherwise as JSON lines."""

import logging
import re
import sys

import structlog
from structlog.typing import EventDict, Processor

_SECRETS = re.compile(
    r"""
      eyJ[\w-]{8,}\.[\w-]+\.[\w-]*                 # a signed token
    | (?<=[Bb]earer\ )[\w.~+/=-]+
    | (?:(?<=[Tt]oken=)|(?<=password=))[^\s&"\\]+  # in a query
    | (?<=://)[^\s/@"\\]*:[^\s/"\\]+(?=@)          # before a URL's host
    """,
    re.VERBOSE,
)
_SECRET_FIELD = re.compile(r"token|password|secret|authorization|cookie|private_key", re.IGNORECASE)
HIDDEN = "[hidden]"


def configure_logs(level: int = logging.INFO) -> None:
    """Libraries' warnings take the same path, so nothing reaches the log unscrubbed."""
    context: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
        _hide_secret_fields,
    ]
    render: Processor = (
        structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        processors=[*context, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: logging.getLogger("ftl"),
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        _Scrubbing(
            foreign_pre_chain=context,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, render],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("ftl").setLevel(level)
    logging.captureWarnings(True)


def hide_secrets(text: str) -> str:
    return _SECRETS.sub(HIDDEN, text)


def _hide_secret_fields(_logger: object, _level: str, event: EventDict) -> EventDict:
    return {name: HIDDEN if _SECRET_FIELD.search(name) else event[name] for name in event}


class _Scrubbing(structlog.stdlib.ProcessorFormatter):
    def format(self, record: logging.LogRecord) -> str:
        return hide_secrets(super().format(record))
