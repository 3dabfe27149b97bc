"""Shots of unentangled states, in any layout or format, give the clean numbers or a refusal."""

import gzip
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import tnbound as tb

CONTRAST = tb.Quoted(contrast=0.95, error=0.01)
BITS = np.random.default_rng(0).integers(0, 2, (60, 6))


def laid_out(rng, collective):
    """The columns of a file, and the clean z shots in it."""
    shots = int(rng.choice([40, 120]))
    clean = rng.binomial(100, 0.5, (shots, 1)) if collective else rng.integers(0, 2, (shots, 6))
    names = (
        [rng.choice(["counts", "n_up", "atoms", "signal"])]
        if collective
        else [f"q{j}" for j in range(6)]
    )
    rows, stray = clean, {}
    if rng.random() < 0.3:
        rows, repeats = np.unique(clean, axis=0, return_counts=True)
        stray[rng.choice(["count", "weight", "occurrences", "n"])] = repeats
    elif rng.random() < 0.3:
        rows = np.vstack([clean, np.full_like(clean, clean.max())])
        stray[rng.choice(["basis", "axis", "setting"])] = np.repeat(["Z", "X"], shots)
    count = len(rows)
    extras = {
        "pulse_us": np.full(count, rng.choice([0, 1, 48])),
        "shot": np.arange(count) + rng.integers(2),
        "time": np.cumsum(rng.uniform(1, 2, count)).round(2),
        "label": [f"run{i}" for i in range(count)],
        "detuning": np.linspace(45, 55, count).round(3),
    }
    stray |= {name: column for name, column in extras.items() if rng.random() < 0.25}
    columns = list(zip(names, rows.T, strict=True))
    for item in stray.items():
        columns.insert(rng.choice([0, len(columns)]), item)
    return pd.DataFrame(dict(columns)), clean[:, 0] if collective else clean


@settings(max_examples=120)
@given(st.integers(0, 10**6), st.booleans())
def test_no_layout_changes_the_numbers(tmp_path, seed, collective):
    rng = np.random.default_rng(seed)
    frame, clean = laid_out(rng, collective)
    frame.to_csv(tmp_path / "z.csv", index=False, sep=rng.choice([",", ";", "\t"]))
    obs, found = tb.structure_factor(100 if collective else 6), None
    with suppress(ValueError):
        shots = tb.read_shots(tmp_path / "z.csv")
        found = tb.certify_shots(obs, shots, CONTRAST, scale="counts", method="capped")
    if found is not None:
        truth = tb.certify_shots(obs, clean, CONTRAST, scale="counts", method="capped")
        assert (found.variance, found.variance_upper) == pytest.approx(
            (truth.variance, truth.variance_upper)
        )


FRAME = pd.DataFrame(BITS, columns=[f"ion{j}" for j in range(6)])
WRITERS = {
    "z.xlsx": lambda path: FRAME.to_excel(path, index=False),
    "z.parquet": FRAME.to_parquet,
    "z.csv.gz": lambda path: path.write_bytes(gzip.compress(FRAME.to_csv().encode())),
    "z.mat": lambda path: savemat(path, {"z": BITS}),
    "z.npy": lambda path: np.save(path, BITS.reshape(60, 2, 3)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert np.array_equal(tb.read_shots(tmp_path / name).values, BITS)


def test_a_data_frame():
    assert np.array_equal(tb.read_shots(FRAME).values, BITS)


def test_a_spreadsheet_s_summary_rows_are_no_shots(tmp_path):
    values = np.random.default_rng(0).binomial(100, 0.5, 50)
    rows = [*enumerate(values, 1), ("Average", values.mean()), ("Std", values.std(ddof=1))]
    pd.DataFrame(rows, columns=["shot", "atoms"]).to_csv(tmp_path / "z.csv", index=False)
    assert np.array_equal(tb.read_shots(tmp_path / "z.csv").values.ravel(), values)
