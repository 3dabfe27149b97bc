import pytest

from tnbound.support.parsing import MAX_DEPTH, parse_json, read_json, read_toml

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_unicode_encoding(tmp_path, encoding):
    (tmp_path / "j").write_text('{"q": "π"}', encoding=encoding)
    (tmp_path / "t").write_text('q = "π"\r\n', encoding=encoding)
    assert read_json(tmp_path / "j") == read_toml(tmp_path / "t") == {"q": "π"}


@pytest.mark.parametrize("depth", [MAX_DEPTH + 1, 300, 100_000])
@pytest.mark.parametrize(
    ("read", "head", "left", "middle", "right"),
    [
        (read_json, "", "[", "1", "]"),
        (read_json, "", '{"a":', "1", "}"),
        (read_toml, "a = ", "[", "1", "]"),
        (read_toml, "a = ", "{a = ", "1", "}"),
        (read_toml, "", "a.", "a = 1", ""),
        (read_toml, "[", '"a b" . ', "a]", ""),
    ],
)
def test_deep_nesting_is_refused(tmp_path, depth, read, head, left, middle, right):
    (tmp_path / "f").write_text(head + left * depth + middle + right * depth)
    with pytest.raises(ValueError, match="f is nested too deeply"):
        read(tmp_path / "f")


def test_nesting_up_to_the_limit_is_read():
    text = "[" * MAX_DEPTH + "]" * MAX_DEPTH
    assert str(parse_json(text, "f")) == text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'{"a": 1, "a": 2}', "'a' appears twice"),
        (b'\n"caf\xe9"', "Line 2 is not UTF-8"),
        (b"1" * 5000, "not valid JSON"),
        (b" " * 10_001, "above the limit of 0.01 MB"),
    ],
    ids=["repeat", "latin", "digits", "size"],
)
def test_other_refusals(tmp_path, content, words):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(ValueError, match=words):
        read_json(tmp_path / "f", 10_000)
