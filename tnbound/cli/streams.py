"""Standard streams that lose no result, whatever their encoding and whoever closes them."""

import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

_SIGNS = {
    **{"λ": "lam", "−": "-", "–": "-", "—": "-", "±": "+-", "×": "x", "·": "*", "²": "^2"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "→": "->", "√": "sqrt", "∞": "inf"},
    **{"⟨": "<", "⟩": ">", "†": "^+", "Σ": "sum ", "↑": "up", "↓": "down", "′": "'"},
}


class _Tolerant:
    """Spells out the signs that the stream lacks, and keeps a failure to write for the end."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def write(self, text: str) -> int:
        with self._trying():
            if self._stream is not None:
                try:
                    self._stream.write(text)
                except UnicodeEncodeError:
                    self._stream.write("".join(map(_spelled, text)))
        return len(text)

    def flush(self) -> None:
        with self._trying():
            if self._stream is not None:
                self._stream.flush()

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _trying(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error
            # Else Python would try the rest of the buffer again as it exits, and complain.
            with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())


def _spelled(sign: str) -> str:
    if sign.isascii() or sign in _SIGNS:
        return _SIGNS.get(sign, sign)
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    plain = unicodedata.normalize("NFKC", sign).replace("−", "-")
    return plain.encode("ascii", "backslashreplace").decode()


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Let the enclosed command finish and write its files, even if it cannot print.

    A reader that has left, as ``head`` does, is no error. A full disk is raised at the end.
    """
    out: Any = _Tolerant(sys.stdout)
    err: Any = _Tolerant(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            out.flush()
    if out.error and not isinstance(out.error, BrokenPipeError):
        raise OSError(f"Cannot print the result: {out.error.strerror}.")
