"""From a file to shots: a reader gives a `Table`, and ``roles/`` decides what its columns are.

Read ``protocol.py`` first, then ``registry.py``, which lists the readers.

- ``table``: the rows and columns of any format. ``keys``: which of a file's arrays is meant.
- ``text/``, ``workbook``, ``parquet``, ``numpy_files``, ``hdf5``, ``matlab``, ``json_files``: one
  format each. ``vendors/``: the JSON of quantum computers. ``memory``: arrays and data frames.
- ``cells``, ``bit_strings``, ``atoms``, ``compressed``: what several formats share.
- ``matrix``, ``numbers``: couplings and other numbers, from the same formats.
- ``survey``: what ``tnbound inspect`` shows.
"""
