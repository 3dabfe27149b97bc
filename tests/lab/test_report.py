import json
from pathlib import Path

import pytest

import tnbound as tb
from tests.lab.states import draw, squeezed

FIXTURE = Path(__file__).parent / "report_v1.json"


def test_a_stored_report_of_version_1_verifies():
    result = tb.verify(FIXTURE)
    assert result.ok
    assert result.depth == json.loads(FIXTURE.read_text())["depth"] > 2


@pytest.mark.parametrize("method", ["capped", "distribution-free", "normal"])
def test_verify_runs_no_dmrg(method, monkeypatch):
    shots = draw(squeezed(5, 1.1), 2000)
    verdict = tb.certify_shots(tb.structure_factor(5, 1.1), *shots, method=method)
    monkeypatch.delattr(tb.DMRG, "bind")
    result = tb.verify(json.loads(json.dumps(verdict.record(), allow_nan=False)))
    assert result.depth == verdict.depth > 1


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("depth", lambda depth: depth + 1),
        ("n", lambda n: n + 1),
        ("confidence", lambda _: 0.999),
        ("method", lambda _: "normal"),
        ("mean_lower", lambda mean: mean + 0.001),
        ("variance_upper", lambda variance: variance * 0.99),
        ("variance", lambda variance: variance / 2),
        ("witness", lambda _: None),
        ("witness/g", lambda g: g + 0.01),
        ("witness/lam", lambda lam: lam * 1.1),
        ("witness/margin", lambda margin: margin * 2),
        ("witness/states/k", lambda k: k - 1),
        ("inputs/z/shots", lambda shots: shots * 10),
        ("statistics/z/shots", lambda shots: shots * 10),
        ("statistics/z/counts", lambda counts: counts[::-1]),
        ("statistics/x/average", lambda _: "much"),
        ("statistics/searches", lambda _: 0),
        ("statistics", lambda _: {}),
        ("observables/fields", lambda _: [2.0]),
    ],
)
def test_a_tampered_report_is_rejected(path, change):
    report = entry = json.loads(FIXTURE.read_text())
    *parents, name = path.split("/")
    for parent in parents:
        entry = entry[parent]
    entry[name] = change(entry[name])
    result = tb.verify(report)
    assert not result
    assert result.depth == 1


def test_a_consistent_forgery_fails_at_the_fresh_proof():
    report = json.loads(FIXTURE.read_text())
    report["depth"] += 1
    report["witness"]["states"]["k"] += 1
    assert "is not shown" in tb.verify(report).message
    report = json.loads(FIXTURE.read_text())
    report["witness"]["g"] += 0.01
    report["witness"]["margin"] += 0.01
    assert "can be proven" in tb.verify(report).message


def test_other_files_and_later_versions_are_errors():
    with pytest.raises(ValueError, match="not a report"):
        tb.verify({"depth": 3})
    with pytest.raises(ValueError, match="upgrade"):
        tb.verify({**json.loads(FIXTURE.read_text()), "format_version": 2})
