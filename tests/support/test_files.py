import csv
import os
import stat
import threading

import pytest

from tnbound.support.files import check_output, replacing, same_file, write_csv, write_text


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_write_goes_through_a_link_and_keeps_the_mode(tmp_path, mode):
    real = tmp_path / "elsewhere" / "real.txt"
    real.parent.mkdir()
    real.write_text("old")
    real.chmod(mode)
    os.symlink("elsewhere/real.txt", "link.txt")
    write_text("link.txt", "λ")
    assert os.path.islink("link.txt") and real.read_bytes() == "λ".encode()
    assert stat.S_IMODE(real.stat().st_mode) == mode
    assert os.listdir(real.parent) == ["real.txt"]


def test_a_new_file_gets_the_usual_mode_also_behind_a_link(tmp_path):
    os.symlink("real.txt", "link.txt")
    write_text("link.txt", "new")
    (tmp_path / "usual.txt").touch()
    assert os.stat("real.txt").st_mode == os.stat("usual.txt").st_mode


def test_a_failed_write_leaves_the_old_file_and_names_it(tmp_path):
    write_text("a.txt", "old")
    with pytest.raises(OSError, match=r"full: 'a\.txt'$"), replacing("a.txt") as scratch:
        scratch.write_text("half")
        raise OSError(28, "full", str(scratch))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    os.mkfifo("pipe")
    check_output("pipe")
    writer = threading.Thread(target=write_text, args=("pipe", "through"))
    writer.start()
    assert (tmp_path / "pipe").read_text() == "through"
    writer.join()
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("no/where.csv", "create the folder no first"),
        ("file/where.csv", "create the folder file first"),
        ("astray", "create the folder .*missing first"),
        ("loop", "symbolic links"),
        ("x" * 300, "too long"),
    ],
    ids=lambda text: text[:12],
)
def test_paths_that_cannot_be_written(tmp_path, path, words):
    (tmp_path / "file").touch()
    os.symlink("missing/a", "astray")
    os.symlink("loop", "loop")
    with pytest.raises(ValueError, match=words):
        check_output(path)
    assert sorted(os.listdir()) == ["astray", "file", "loop"]


def test_one_file_under_several_names():
    write_text("a", "")
    os.symlink("a", "soft")
    os.link("a", "hard")
    assert same_file("a", "soft") and same_file("hard", "./a") and same_file("new", "./new")
    assert not same_file("a", "new") and not same_file(os.devnull, os.devnull)


def test_text_in_a_table_is_never_a_formula():
    write_csv("t.csv", [["=1+1", " @A1", "-x", "a,\n=b", "-0.5", "-0.1 0.2", -2.0, None]])
    with open("t.csv", newline="") as file:
        [row] = csv.reader(file)
    assert row == ["'=1+1", "' @A1", "'-x", "a,\n=b", "-0.5", "-0.1 0.2", "-2.0", ""]
