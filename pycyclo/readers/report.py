"""The line that says how a file was read. It goes to the logger "pycyclo", and is not a warning."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@lru_cache(maxsize=4096)  # A loop that reads a file again gets its report once.
def _log(line: str) -> None:
    # This is the lowest level that Python shows without any set-up.
    logging.getLogger("pycyclo").warning("%s", line)


def report(line: str) -> None:
    """Send a report to the logger, unless the caller collects them."""
    if (collected := _collected.get()) is None:
        _log(line)
    else:
        collected.append(line)


@contextmanager
def collected_reports() -> Iterator[list[str]]:
    """Gather the reports in a list, for the command line to print."""
    lines: list[str] = []
    token = _collected.set(lines)
    try:
        yield lines
    finally:
        _collected.reset(token)
