"""Run the examples of the docs, and write what they print and draw into the pages.

An example is a ``python`` block, or the ``tnbound`` lines of an ``sh`` block. A ``text`` block
right after it holds its output. The examples of a page share one namespace and one empty folder.

    python scripts/doc_examples.py [PAGE ...]
"""

import argparse
import contextlib
import io
import math
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from tnbound.cli.main import main as tnbound

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"^```(\w*)[^\n]*\n(.*?)^```$(?:\s*^```text\n(.*?)^```$)?", re.M | re.S)
_NUMBER = re.compile(r"[-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?")
#: What depends on the machine's speed or on its rounding, and so is not compared.
_UNSTEADY = re.compile(
    r"[\d.e-]+ (?:s|ms|MB|GB|sweeps?|solves?|steps?|exact solves)\b|\b(?:bond|sweeps) +\d+"
    r"|\blam [^\n]*margin \S+|\b[0-9a-f]{12,}\b|\d+:\d\d:\d\d"
)


class Example(NamedTuple):
    """One block of a page, after it has run."""

    printed: str
    shown: str | None  #: the output that the page gives, if any
    span: tuple[int, int]  #: where that stands in the page


def _commands(text: str) -> list[list[str]]:
    lines = text.replace("\\\n", " ").splitlines()
    split = (shlex.split(s.removeprefix("bash scripts/run.sh "), comments=True) for s in lines)
    return [words[1:] for words in split if words[:1] == ["tnbound"]]


def run(page: Path) -> Iterator[Example]:
    """Run the examples in the current folder. A command may fail only if the page shows that."""
    names: dict[str, Any] = {}
    for block in _BLOCK.finditer(page.read_text(encoding="utf-8")):
        language, text, shown = block.groups()
        commands = _commands(text) if language == "sh" else []
        if language != "python" and not commands:
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if language == "python":
                exec(compile(text, page.name, "exec"), names)
            for words in commands:
                with contextlib.redirect_stderr(io.StringIO()) as errors:
                    status = tnbound(words)
                if status and shown is None:
                    raise RuntimeError(f"tnbound {shlex.join(words)}: {errors.getvalue()}")
                print(errors.getvalue() if status else "", end="")
        output = "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())
        yield Example(output.replace(f"{Path.cwd()}/", ""), shown, block.span(3))


def agree(printed: str, shown: str) -> bool:
    """Whether two outputs have the same words and whole numbers, and nearly the same decimals."""
    texts = [_UNSTEADY.sub("", text) for text in (printed, shown)]
    words = [_NUMBER.sub(" ", text).split() for text in texts]
    numbers = [_NUMBER.findall(text) for text in texts]
    return words[0] == words[1] and len(numbers[0]) == len(numbers[1]) and all(map(_near, *numbers))


def _near(printed: str, shown: str) -> bool:
    a, b = float(printed), float(shown)
    if max(abs(a), abs(b)) < 1e-7:  # rounding errors
        return True
    if "e-" in shown and len(shown.partition("e")[0]) <= 5:  # estimates of errors
        return math.isclose(a, b, rel_tol=0.7)
    decimals = len(shown.partition("e")[0].partition(".")[2])
    if not decimals and printed.rstrip(".").lstrip("+-").isdigit():
        return a == b
    return math.isclose(a, b, rel_tol=1e-3, abs_tol=0 if "e" in shown else 1.01 * 10**-decimals)


def figures(page: Path) -> list[Path]:
    """The images that a page shows."""
    return [page.parent / p for p in re.findall(r"!\[[^]]*\]\(([^)]+)\)", page.read_text("utf-8"))]


def update(page: Path) -> None:
    """Rewrite the outputs that no longer agree, and copy the figures that the examples draw."""
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for printed, shown, (start, end) in reversed(list(run(page))):
            if shown is None and printed:
                print(f"{page.name}: add a text block for this output:\n{printed}")
            elif shown is not None and not agree(printed, shown):
                print(f"{page.name}:\n{printed}")
                text = text[:start] + printed + text[end:]
        for figure in figures(page):
            if Path(figure.name).exists():
                shutil.copyfile(figure.name, figure)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the examples' output into the docs.")
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES)
    for page in parser.parse_args().pages:
        update(page.resolve())
