"""The examples in the README and the docs run, and their links and names are whole."""

import re
import shlex
from pathlib import Path

import pytest

import tnbound as tb
from tnbound.cli.main import COMMANDS, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    """Python blocks and tnbound commands, in the order of the page."""
    for language, text in FENCE.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield text
        for line in text.splitlines() if language == "sh" else ():
            words = shlex.split(line.removeprefix("bash scripts/run.sh "), comments=True)
            if words[:1] == ["tnbound"]:
                yield words[1:]


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
        else:
            assert main(example) == 0, example


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_api_page_has_every_public_name_and_command():
    listed = set(re.findall(r"`(\w+)[`(]", prose(ROOT / "docs" / "api.md")))
    assert set(tb.__all__) | set(COMMANDS) <= listed
