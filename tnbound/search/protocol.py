"""What a search over s is."""

from typing import TypeAlias

from tnbound.search.chords import Chords
from tnbound.search.mengi import Mengi

#: The options of one of the two searches. Each has ``tol`` and ``max_iterations``.
Search: TypeAlias = Mengi | Chords
