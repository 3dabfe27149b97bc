"""Whatever a program could use in the release is still there, and means the same."""

import json
from pathlib import Path

import pytest

import tnbound as tb
from tests.release import surface

RELEASED = json.loads((Path(__file__).parent / "surface.json").read_text(encoding="utf-8"))
#: Defaults that now choose among the released values and newer ones with the same guarantee.
CHOSEN_DEFAULTS = {("certify_shots", "method"), ("scan_q", "method")}


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_a_released_call_binds_as_it_did(name):
    assert name in tb.__all__
    now = surface.parameters(getattr(tb, name))
    by_name = {parameter: (kind, default) for parameter, kind, default in now}
    for place, (parameter, kind, default) in enumerate(RELEASED["parameters"][name]):
        kind_now, default_now = by_name.pop(parameter)
        if kind == "KEYWORD_ONLY":
            assert kind_now in (kind, "POSITIONAL_OR_KEYWORD")
        else:
            assert now[place][:2] == [parameter, kind]
        if default is not None and (name, parameter) not in CHOSEN_DEFAULTS:
            assert default_now == default, parameter
    required = [
        p for p, (kind, default) in by_name.items() if default is None and "VAR" not in kind
    ]
    assert not required


@pytest.mark.parametrize("result", RELEASED["attributes"])
def test_results_keep_their_attributes(result):
    assert set(RELEASED["attributes"][result]) <= set(dir(surface.RESULTS[result]()))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags_and_choices(command):
    now = surface.flags(command)
    for flag, choices in RELEASED["flags"][command].items():
        assert flag in now
        assert now[flag] is None or (choices and set(choices) <= set(now[flag])), flag


@pytest.mark.parametrize("line", RELEASED["json"])
def test_json_keeps_its_keys(line):
    assert set(RELEASED["json"][line]) <= set(surface.json_keys(line))


@pytest.mark.parametrize(("n", "variance", "floor"), [(200, 0.04, 43), (1000, 0.007, 495)])
def test_the_headline_depths_are_floors(n, variance, floor):
    assert tb.certify(tb.structure_factor(n, 2.4), 0.47, variance).depth >= floor
