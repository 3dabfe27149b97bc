"""The JSON that quantum computers' software writes. None of that software is imported.

Each function here is a row of ``VENDORS`` in ``json_files.py``. ``qiskit``, ``braket``, ``cirq``
and ``pytket`` know one family each; ``records`` holds what they share.
"""
