"""Any file, however damaged, gives a result or a ValueError, and an oversized one is refused."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnbound as tb
from tnbound.cli.main import main
from tnbound.lab.readers.matrix import read_matrix

TESTS = Path(__file__).parent
RELEASE, CASES = TESTS / "release" / "files", TESTS / "lab" / "cases"
JUNK = [
    b"",
    b"-1",
    b"1e999",
    b"null",
    b"[]",
    b"{}",
    b'"',
    b'"a"',
    b"\n",
    b",",
    b"\xff",
    b"\0",
    b"true",
]


def command(line):
    return lambda path: main([*line.split(), str(path)])


PARSERS = [
    (tb.Study.read, RELEASE / "study.toml"),
    (tb.Study.read, TESTS.parent / "examples" / "slurm.toml"),
    (tb.load, RELEASE / "block.json"),
    (tb.load, RELEASE / "ground_exact.json"),
    (tb.load, RELEASE / "block.h5"),
    (tb.verify, RELEASE / "report_quoted.json"),
    (read_matrix, CASES / "couplings-blank-diagonal" / "J.csv"),
    (read_matrix, CASES / "couplings-blank-diagonal" / "J.npy"),
    (command("block --lam 0 --observables"), CASES / "bit-strings-order-not-asked" / "obs.json"),
    (tb.read_shots, CASES / "sorted-histogram-taken-for-index" / "z.csv"),
    (tb.read_shots, CASES / "matlab-v73-transposed" / "run.mat"),
    *((tb.read_shots, path) for path in sorted(CASES.glob("unreadable-vendor-json/*.json"))),
]


def mangled(content, rng):
    """With a few bytes cut or changed; or for JSON, half the time, with one value replaced."""
    if content.lstrip()[:1] in b"[{" and rng.random() < 0.5:
        box = tree = [json.loads(content)]
        key = 0
        while isinstance(box[key], list | dict) and box[key] and rng.random() < 0.85:
            box = box[key]
            keys = list(box) if isinstance(box, dict) else range(len(box))
            key = keys[rng.integers(len(keys))]
        box[key] = [None, -1, 0, 0.5, "a", [], {}, [[]], True, [None]][rng.integers(10)]
        return json.dumps(tree[0]).encode()
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(len(content) + 1)
        end = start + rng.choice([0, 1, 5, len(content)], p=[0.3, 0.3, 0.3, 0.1])
        content = content[:start] + JUNK[rng.integers(len(JUNK))] + content[end:]
    return content


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("parse", "sample"), PARSERS, ids=[path.name for _, path in PARSERS])
@settings(max_examples=60)
@given(seed=st.integers(0, 10**6))
def test_a_mangled_file_gives_a_result_or_a_value_error(parse, sample, tmp_path, seed):
    path = tmp_path / sample.name
    path.write_bytes(mangled(sample.read_bytes(), np.random.default_rng(seed)))
    with suppress(ValueError):
        assert parse(path) is not None


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("block --lam 1 --observables deep.json", "nested too deeply"),
        ("curve --n 4 --blocks deep.json", "nested too deeply"),
        ("study run deep.toml --dry-run", "nested too deeply"),
        ("block --n 2 --lam 1 --spin 1e300", "limit"),
    ],
)
def test_oversized_input_is_refused_in_one_line(line, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("deep.json").write_text("[" * 10**5 + "]" * 10**5)
    Path("deep.toml").write_text("a = " + "[" * 10**5 + "]" * 10**5)
    assert main(line.split()) == 2
    [message] = capsys.readouterr().err.splitlines()
    assert words in message
