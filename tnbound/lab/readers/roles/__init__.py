"""From a table to shots. The rule: guess only where every reasonable reading gives the same.

Read ``assign`` first. It leaves out ``summaries``, takes the rows of one setting (``settings``),
finds the ``readings`` and their ``weights``, and puts the ``sites`` in order. ``columns`` finds a
column by its name, and knows those that only label the shots.
"""
