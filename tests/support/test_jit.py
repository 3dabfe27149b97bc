"""The compile cache. Loading a package afresh stands in for a new process."""

import importlib
import subprocess
import sys

import numba
import pytest

from tnbound.support import compiling

INNER = """
from numba.extending import overload
from tnbound.support.jit import kernel
SCALE = 2
def offset(x): ...
@overload(offset)
def _offset(x):
    return lambda x: x + 0
@kernel
def inner(x):
    return SCALE * offset(x) + 1
@kernel
def bystander(x):
    return x - 5
"""
OUTER = """
from tnbound.support.jit import kernel
from toy import callee
@kernel
def outer(x):
    return callee.inner(x)
def power(n):
    return kernel(lambda x: x**n)
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "toy"
    folder.mkdir()
    (folder / "callee.py").write_text(INNER)
    (folder / "caller.py").write_text(OUTER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(compiling, "_notice", compiling._Notice())
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    return folder


def fresh():
    for name in ("toy", "toy.callee", "toy.caller"):
        sys.modules.pop(name, None)
    return importlib.import_module("toy.caller")


def value_and_hit():
    outer = fresh().outer
    return outer(10), bool(outer.stats.cache_hits)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("(x) + 1", "(x) + 3", (23, False)),
        ("SCALE = 2", "SCALE = 4", (41, False)),
        ("x + 0", "x + 1", (23, False)),
        ("x - 5", "x - 6", (21, True)),
    ],
)
def test_only_a_change_that_reaches_a_kernel_recompiles_it(toy, old, new, expected):
    assert value_and_hit() == (21, False)
    (toy / "callee.py").write_text(INNER.replace(old, new))
    assert value_and_hit() == expected


def test_a_damaged_file_is_compiled_again(toy):
    value_and_hit()
    for file in toy.glob("__pycache__/*.nbc"):
        file.write_bytes(file.read_bytes()[:-100])
    assert [value_and_hit(), value_and_hit()] == [(21, False), (21, True)]


@pytest.mark.parametrize("user_folder_works", [True, False])
def test_an_install_folder_that_cannot_be_written(toy, user_folder_works):
    (toy / "__pycache__").touch()  # Unlike a permission, a file in the way stops root too.
    if not user_folder_works:
        (toy.parent / "user").touch()
    assert [value_and_hit(), value_and_hit()] == [(21, False), (21, user_folder_works)]


def test_closures_of_one_factory_keep_their_own_code(toy):
    for _ in range(2):
        powers = [fresh().power(n) for n in (2, 3)]
        assert [power(5) for power in powers] == [25, 125]
    assert all(power.stats.cache_hits for power in powers)


def test_a_failing_command_keeps_the_notice_to_itself(toy, capsys):
    with pytest.raises(ValueError), compiling.notice_on_success():
        raise ValueError(value_and_hit())
    assert capsys.readouterr() == ("", "")


def test_a_command_says_once_that_it_compiled(toy, capsys):
    for _ in range(2):
        with compiling.notice_on_success():
            value_and_hit()
    out, err = capsys.readouterr()
    assert not out and err.count("compiling") == 1


def test_processes_that_compile_at_once_leave_a_sound_cache(toy):
    code = "from toy.caller import outer; print('ready'); print([outer(x) for x in eval(input())])"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    runs = [
        subprocess.Popen([sys.executable, "-Buc", code], cwd=toy.parent, text=True, **pipes)
        for _ in range(3)
    ]
    for run in runs:
        assert run.stdout.readline() == "ready\n"
    for run, values in zip(runs, ("1, 0.25, 1j", "0.25, 1j, 1", "1j, 1, 0.25"), strict=True):
        print(values, file=run.stdin, flush=True)
    for run in runs:
        out, err = run.communicate(timeout=300)
        assert set(eval(out)) == {3, 1.5, 1 + 2j} and err.count("compiling") == 1
    outer = fresh().outer
    assert [outer(x) for x in (1, 0.25, 1j)] == [3, 1.5, 1 + 2j]
    assert not outer.stats.cache_misses


@pytest.mark.parametrize("change", ["module", "attribute", "behaviour"])
def test_a_numba_with_other_private_parts_gets_its_public_cache(toy, monkeypatch, change):
    if change == "module":
        monkeypatch.setitem(sys.modules, "tnbound.support.kernel_cache", None)
    elif change == "attribute":
        monkeypatch.setattr("tnbound.support.kernel_cache.nrt", None)
    else:
        monkeypatch.setattr("tnbound.support.kernel_cache._KernelCache._file_name", None)
    assert fresh().outer(3) == fresh().outer(3) == 7
    assert list(toy.glob("__pycache__/*.nbi"))
