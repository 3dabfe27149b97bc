import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tnbound.lab.readers.matrix import read_matrix

J = [[0, 1, -0.25], [1, 0, 2], [-0.25, 2, 0]]


def read(folder, text, encoding="utf-8"):
    (folder / "j.csv").write_bytes(text.encode(encoding))
    return read_matrix(folder / "j.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "0,1,-0.25\n1,0,2\n-0.25,2,0",
        "0 1 -0.25\r\n\r\n1  0 2\r\n-0.25 2 0\r\n",
        "sep=;\nCouplings in kHz;;\n0;1;\u22120,25;\n1;0;2;\n\u22120,25;2;0;\n;;;\n",
        '# measured\n"0","1","-0.25"\n"1","0","2"\n"-0.25","2","0"\n',
        "0,1,2\n0,1,-0.25\n1,0,2\n-0.25,2,0\n",
        ",0,1,2\n0,0,1,-0.25\n1,1,0,2\n2,-0.25,2,0\n",
        "ion\t1\t2\t3\n1\t0\t1\t-0,25\n2\t1\t0\t2\n3\t-0,25\t2\t0\n",
        ",a,b,c\na,0,1,-0.25\nb,1,0,2\nc,-0.25,2,0\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding).tolist() == J


def test_a_first_row_that_counts_up_stays_in_a_square_matrix(tmp_path):
    assert read(tmp_path, "0,1,2\n1,0,1\n2,1,0\n").tolist() == [[0, 1, 2], [1, 0, 1], [2, 1, 0]]


@given(n=st.integers(1, 6), seed=st.integers(0, 999), delimiter=st.sampled_from(",;\t "))
def test_what_numpy_saves_comes_back(tmp_path_factory, n, seed, delimiter):
    path = tmp_path_factory.mktemp("matrix") / "j.txt"
    matrix = np.random.default_rng(seed).normal(size=(n, n))
    np.savetxt(path, matrix, delimiter=delimiter, header="couplings")
    assert np.array_equal(read_matrix(path), matrix)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (",,\n,,\n", "square"),
        ("a,b\nc,d\n", "square"),
        ("0,1,0\n1,0,1\n", "2 row.* 3 column"),
        ("0,1,#DIV/0!\n1,0,2\n3,2,0\n", "line 1, column 3"),
        ("0,1,3\n,0,2\n3,2,0\n", "line 2, column 1"),
        ("0,1,3\n1,0\n3,2,0\n", "line 2: this row has 2 cells"),
        ("0;1,250\n1,250;0\n", "fractions or thousands"),
    ],
)
def test_a_bad_table_names_its_fault(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "j.npy", np.array([[{}]], object))
    with pytest.raises(ValueError, match="save it again, as numbers"):
        read_matrix(tmp_path / "j.npy")
