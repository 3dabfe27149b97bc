"""The examples in docstrings run as tests, in an empty folder, with ``tb`` and ``np`` at hand."""

import pytest


@pytest.fixture(autouse=True)
def _doctest_setting(request):
    if isinstance(request.node, pytest.DoctestItem):
        import numpy as np

        import tnbound as tb

        request.getfixturevalue("doctest_namespace").update(tb=tb, np=np)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
