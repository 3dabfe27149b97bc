import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tnbound as tb

BITS = np.random.default_rng(1).integers(0, 2, (30, 5))
READINGS = np.random.default_rng(2).normal(0, 0.4, (30, 3)).round(5)
STRINGS = ["".join(map(str, row)) for row in BITS]
NAMES = "q0,q1,q2,q3,q4"


def table(values, separator=",", index=False):
    rows = [[i] * index + list(row) for i, row in enumerate(values.tolist())]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def edited(text, line, new):
    lines = text.splitlines()
    lines[line - 1] = new
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="shots.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tb.read_shots(path, **options)

    return read


SAVED = {
    "clean": table(BITS),
    "bom": table(BITS).encode("utf-8-sig"),
    "utf16": table(BITS, "\t").encode("utf-16"),
    "utf16 without a mark": table(BITS).encode("utf-16-be"),
    "code page": ("Größe 5 µs\n" + table(BITS)).encode("cp1252"),
    "windows": table(BITS).replace("\n", "\r\n"),
    "old mac": table(BITS).replace("\n", "\r"),
    "spaces": table(BITS, "  "),
    "semicolons": "sep=;\n" + table(BITS * 1.0, ";").replace(".", ","),
    "title": "Run 12, z basis\nN,5\n\n# by the camera\n" + NAMES.upper() + "\n" + table(BITS),
    "padded title": "Run 12,,,,\n,,,,\n" + table(BITS),
    "empty rows": table(BITS).replace("\n", "\n,,,,\n\n"),
    "trailing separators": (NAMES + "\n" + table(BITS)).replace("\n", ",\n"),
    "index": table(BITS, index=True),
    "named index": f"Shot,{NAMES}\n" + table(BITS, index=True),
    "pandas": ",0,1,2,3,4\n" + table(BITS, index=True),
    "pandas without index": "0,1,2,3,4\n" + table(BITS),
    "numbered sites": "shot,1,2,3,4,5\n" + table(BITS, index=True),
    "r": NAMES + "\n" + table(BITS, index=True),
    "time stamps": "".join(f"12:00:{i:02},{r}\n" for i, r in enumerate(table(BITS).split())),
    "quoted": '"' + table(BITS, '","').replace("\n", '"\n"')[:-1],
    "shuffled sites": "q3,q0,q4,q1,q2\n" + table(BITS[:, [3, 0, 4, 1, 2]]),
    "words": table(BITS.astype(bool)),
    "joined files": f"{NAMES}\n{table(BITS[:20])}{NAMES}\n{table(BITS[20:])}",
    "bit strings": "\n".join(STRINGS),
    "bit strings with header": "# run 3\nBits\n" + "\r\n".join(STRINGS) + "\n\n",
    "bit strings with index": "".join(f"{i},{bits}\n" for i, bits in enumerate(STRINGS)),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(read, form):
    shots = read(SAVED[form])
    assert np.array_equal(shots.values, BITS)
    assert not shots.dropped


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("column", [2, "2", "jx", " JX "])
def test_collective_column(read, separator, column):
    text = separator.join(["Jz", "Jx", "Jy"]) + "\n" + table(READINGS, separator)
    text = text if separator == "," else text.replace(".", ",")
    assert np.array_equal(read(text, column=column).values, READINGS[:, 1])


def test_one_column_with_decimal_commas(read):
    text = table(READINGS[:, :1]).replace(".", ",").replace("-", "−")
    assert np.array_equal(read(text).values, READINGS[:, 0])


def test_thousands_are_never_guessed(read):
    text = "".join(f"{i}\t250,{100 + 7 * i}\n" for i in range(20))
    with pytest.raises(ValueError, match="--decimal"):
        read(text)
    assert read(text, decimal="point").values[1] == 250107
    assert read(text, decimal="comma").values[1] == 250.107


def test_numeric_header(read):
    text = "180.,170.,85.\r\n" + table(READINGS)
    with pytest.raises(ValueError, match="--header"):
        read(text, column=2)
    assert np.array_equal(read(text, column=2, header=True).values, READINGS[:, 1])
    assert read(text, column=2, header=False).values[0] == 170


def test_leading_zeros_that_a_spreadsheet_ate(read):
    text = "\n".join(str(int(bits)) for bits in STRINGS)
    with pytest.raises(ValueError, match=r"leading zeros.*--n"):
        read(text)
    assert np.array_equal(read(text, n=5).values, BITS)
    with pytest.raises(ValueError, match="spreadsheet"):
        read("1.01011E+17\n1.1E+16\n")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (edited(table(BITS), 7, "0,1,x,0,1"), "line 7, column 3"),
        (edited(table(BITS), 1, "0,1,0,?,1"), "line 1, column 4"),
        (edited(table(BITS), 30, "0,1,0"), "line 30, column 4"),
        (edited(table(BITS), 9, "0,1,0,1,1,1"), "line 9, column 6"),
        (edited(table(BITS), 4, "0,inf,0,1,1"), "line 4, column 2"),
        ("# run\n\n" + edited(table(BITS, index=True), 30, "Sum,1,1,0,1,1"), "line 32, column 1"),
        (edited("\n".join(STRINGS), 5, "01x01"), "line 5, column 3"),
        (edited("\n".join(STRINGS), 1, "01x01"), "line 1, column 3"),
        (edited("\n".join(STRINGS), 30, "101"), "line 30"),
        (table(np.tile(BITS, (20, 1))) + "0,1,0,1,y\n", "line 601, column 5"),
        (edited(table(BITS), 6, "#DIV/0!,1,0,1,1"), "line 6, column 1"),
    ],
    ids=range(11),
)
def test_a_bad_cell_is_placed(read, text, place):
    with pytest.raises(ValueError, match=place):
        read(text)


def test_lost_atoms_are_counted(read):
    text = edited(edited(edited(table(BITS), 3, "0,,1,0,1"), 5, "1,NaN,0,0,0"), 8, "0,0,0,0,-1")
    shots = read(text, lost=-1)
    assert np.array_equal(shots.values, np.delete(BITS, [2, 4, 7], axis=0))
    assert sum(shots.dropped.values()) == 3
    assert "left out 3" in repr(shots)


def test_a_flag_column_is_not_a_site(read):
    text = f"{NAMES},valid\n" + table(BITS).replace("\n", ",1\n")
    with pytest.raises(ValueError, match="valid"):
        read(text)
    assert np.array_equal(read(text, column="q0:q4").values, BITS)


def test_an_index_is_not_a_reading(read):
    with pytest.raises(ValueError, match="labels the shots"):
        read(table(READINGS, index=True), column=1)


def test_table_of_counts(read):
    assert read("bits,count\n001,2\n110,1\n").values.tolist() == [[0, 0, 1], [0, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", NAMES, b"\x00\x01\x00\x00\x00\x07"])
def test_files_without_shots(read, text):
    with pytest.raises(ValueError, match=r"shots\.csv"):
        read(text)


@given(
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([(0, 1), (-1, 1), (-0.5, 0.5)]),
    st.tuples(st.integers(4, 500), st.integers(2, 6)),
    st.booleans(),
)
def test_any_table_comes_back(tmp_path_factory, separator, encoding, outcomes, shape, index):
    values = np.random.default_rng(shape).choice(outcomes, shape)
    path = tmp_path_factory.mktemp("table") / "shots.txt"
    path.write_text(table(values, separator, index), encoding)
    assert np.array_equal(tb.read_shots(path).values, values)


@pytest.mark.parametrize(
    "array",
    [BITS, BITS.astype(bool), BITS.astype(">f4"), np.asfortranarray(BITS), np.array(STRINGS)],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "shots.npy", array)
    assert np.array_equal(tb.read_shots(tmp_path / "shots.npy").values, BITS)


def test_npz_and_hdf5(tmp_path):
    np.savez_compressed(tmp_path / "run.npz", z=BITS, x=READINGS)
    with h5py.File(tmp_path / "run.h5", "w", userblock_size=512) as file:
        file["z"], file["x"] = BITS, READINGS
        file.create_dataset("aborted", (40, 5), "i1", chunks=(10, 5))[:10] = 1
    for path in tmp_path.iterdir():
        assert np.array_equal(tb.read_shots(path, key="Z").values, BITS)
        assert np.array_equal(tb.read_shots(path, key="x", column=3).values, READINGS[:, 2])
        with pytest.raises(ValueError, match="x, z"):
            tb.read_shots(path)
    with h5py.File(tmp_path / "bits.h5", "w") as file:
        file["run/bits"] = STRINGS
    assert np.array_equal(tb.read_shots(tmp_path / "bits.h5").values, BITS)
    with pytest.raises(ValueError, match="partly written"):
        tb.read_shots(tmp_path / "run.h5", key="aborted")


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Toucher(tmp_path / "touched")])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", z=objects)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(ValueError, match="pickle"):
            tb.read_shots(tmp_path / name)
    assert not (tmp_path / "touched").exists()


def test_size_limit_and_short_files(tmp_path, read):
    for shape, message in (((10**8, 100), "limit"), ((10, 10), "ends before")):
        with open(tmp_path / "shots.npy", "wb") as file:
            header = {"descr": "|i1", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        with pytest.raises(ValueError, match=message):
            tb.read_shots(tmp_path / "shots.npy")
    with pytest.raises(ValueError, match="limit"):
        read('{"01": 1e12}')
    with open(tmp_path / "sparse.csv", "wb") as file:
        file.write(table(np.tile(BITS, (200, 1))).encode())
        file.truncate(3 * 10**9)
    with pytest.raises(ValueError, match="limit"):
        tb.read_shots(tmp_path / "sparse.csv")


def test_bit_orders(read):
    first_up, last_up = [[1, 0, 0]] * 2, [[0, 0, 1]] * 2
    assert read('{"001": 2}', bit_order="qiskit").values.tolist() == first_up
    assert read('{"001": 2}', bit_order="pulser").values.tolist() == last_up
    assert read('{"0 01": 2}').values.tolist() == first_up
    experiment = {"success": True, "data": {"counts": {"0x1": 2}}, "header": {"memory_slots": 3}}
    for order in (None, "qiskit"):
        result = json.dumps({"results": [experiment]})
        assert read(result, bit_order=order).values.tolist() == first_up


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"01": 0.25, "10": 0.75}', "raw counts"),
        ('{"01": -3}', "whole number"),
        ('{"01": 3, "01": 4}', "twice"),
        ('{"01": 3, "101": 4}', "key 2"),
        ('{"0x3": 3}', "--n"),
        ('{"01": 3', "not valid JSON"),
    ],
)
def test_bad_counts(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_braket_analog_results(read):
    def shot(status, pre, post):
        result = {"preSequence": pre, "postSequence": post}
        return {"shotMetadata": {"shotStatus": status}, "shotResult": result}

    measurements = [
        shot("Success", [1, 1, 1], [1, 0, 1]),
        shot("Success", [1, 0, 1], [1, 0, 1]),
        shot("Partial Success", [1, 1, 1], None),
        shot("Failure", None, None),
        shot("Success", [1, 1, 1], [0, 1, 1]),
    ]
    shots = read(json.dumps({"taskMetadata": {"shots": 5}, "measurements": measurements}))
    assert shots.values.tolist() == [[0, 1, 0], [1, 0, 0]]
    assert shots.dropped == {"that failed": 2, "with a missing atom": 1}


@pytest.mark.parametrize("row", [None, "0.5,1,-0.5,0.5,0.5", "0.5,10.5,-0.5,0.55,0.5"])
def test_halves_are_read_as_written_whatever_else_is_among_them(read, row):
    text = edited(table(BITS - 0.5), 20, row) if row else table(BITS - 0.5)
    assert np.array_equal(read(text).values, np.loadtxt(text.splitlines(), delimiter=","))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("shot\n" + "\n".join(map(str, range(1, 21))), "only counts up"),
        ("outcome,counts\n0011,\n0101,\n1100,\n", "named as counts"),
        ("outcome,counts\n0011,inf\n0101,3\n1100,1\n", "whole number"),
        ("shot,Jz\n" + "".join(f"{i},({i % 3}.5)\n" for i in range(20)), "is not a number"),
    ],
)
def test_a_file_that_lost_its_readings_or_counts_is_refused(tmp_path, text, cause):
    (path := tmp_path / "shots.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        tb.read_shots(path)
