"""Progress of long work, told to whoever listens. The library itself prints nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: Called with the stage, the steps done, the steps in all (None if unknown) and a short note.
#: News has no stage.
Listener = Callable[[str, int, int | None, str], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report(stage: str, done: int, total: int | None = None, note: str = "") -> None:
    """Tell the current listener, if there is one, how far ``stage`` has come."""
    listener = _listener.get()
    if listener is not None:
        listener(stage, done, total, note)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the progress of the enclosed work to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(news: str) -> None:
    """Tell the listener of a result that is ready while the work goes on."""
    report("", 0, None, news)
