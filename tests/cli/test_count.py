import json

import pytest

from tests.truth import reference
from tnbound.cli.main import main


def test_table_from_q(capsys):
    assert main(["count", "--n", "16", "--q", "2pi/16", "--json"]) == 0
    expected = next(case for case in reference("counts") if case["zeta"] == 8)
    assert json.loads(capsys.readouterr().out) == {"format_version": 1, **expected}


def test_one_size(capsys):
    assert main(["count", "--n", "15", "--q", "4pi/5", "--k", "7"]) == 0
    assert capsys.readouterr().out.split()[-1] == "19"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--n 15 --zeta 8", "multiple"),
        ("--n 15 --q 2.4", "never repeat"),
        ("--n -3 --zeta 1", "n must"),
        ("--n 9000 --zeta 2", "--k"),
    ],
)
def test_mistakes_get_one_line(capsys, flags, cause):
    assert main(["count", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
