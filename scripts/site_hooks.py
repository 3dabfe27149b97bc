"""What MkDocs adds to the pages of docs/: the reference, the linked code, and typeset formulas.

Formulas become MathML as the site is built, so that reading it needs no network.
"""

import html
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import tnbound as tb
from tnbound.cli.main import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
#: A link that leaves docs/, such as (../../tnbound/curves/curve.py).
_TO_CODE = re.compile(
    r"\]\((?:\.\./)+((?:tnbound|scripts|examples|benchmarks)/[\w/]+\.(?:py|toml))\)"
)
#: Members that only the package itself uses, and that may change.
_INTERNAL = "affordable|curves|excludes|idle|make_state|network|prove|reaches|region|restore|test"
_UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n"
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files: Any, config: Any) -> Any:
    """Give each linked source file a page."""
    texts = (page.content_string for page in files.documentation_pages())
    for name in sorted({name for text in texts for name in _TO_CODE.findall(text)}):
        code = (ROOT / name).read_text(encoding="utf-8")
        page = f"{_UNSEARCHED}# {name}\n\n````{Path(name).suffix[1:]}\n{code}````\n"
        files.append(File.generated(config, f"source/{name}.md", content=page))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Fill in the reference, and point links to code at its pages."""
    if page.file.src_uri.startswith("source/"):
        return markdown
    for mark, write in (("<!-- every name -->", _names), ("<!-- every command -->", _commands)):
        if mark in markdown:
            markdown = markdown.replace(mark, write())
    up = "../" * page.file.src_uri.count("/")
    return _TO_CODE.sub(rf"]({up}source/\1.md)", markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Typeset the formulas."""

    def typeset(found: re.Match[str]) -> str:
        tag, display = found[1], "block" if found[1] == "div" else "inline"
        return (
            f'<{tag} class="arithmatex">{convert(html.unescape(found[2]), display=display)}</{tag}>'
        )

    return _FORMULA.sub(typeset, content)


def _names() -> str:
    names = [name for name in sorted(tb.__all__, key=str.lower) if callable(getattr(tb, name))]
    options = f"\n    options:\n      filters: ['!^_', '!^({_INTERNAL})$']"
    return "\n\n".join(f"::: {getattr(tb, name).__module__}.{name}{options}" for name in names)


def _commands() -> str:
    actions = [f"study {action}" for action in ("run", "status", "plot", "export")]
    sections = []
    for command in [*COMMANDS, *actions]:
        words = [sys.executable, "-m", "tnbound", *command.split(), "--help"]
        text = subprocess.check_output(words, encoding="utf-8", env=os.environ | {"COLUMNS": "84"})
        sections.append(f"## tnbound {command}\n\n```text\n{text}```")
    return "\n\n".join(sections)
