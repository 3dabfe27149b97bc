"""What the name of a column or an array suggests. No role rests on a name alone."""

import re
from collections.abc import Iterable

_UNIT = r"( [mnuµμ]?s| sec| utc)?"
#: Tells one shot, or one batch of them, from another.
LABEL = re.compile(
    r"(unnamed.*|index level \d+|index|idx|id|row|shot|run|trial|rep|repetition|cycle|iteration"
    r"|image|frame|batch|job|file|filename|notes?|comments?|operator|date|datetime|timestamp"
    rf"|time{_UNIT})[ .]*(id|index|idx|no|nr|num|number|#)?\.?"
)
#: Labels the shots only if its numbers count up.
COUNTER = re.compile(r"(shots|sample|no|nr|number)[ .]*(id|index|no|nr|number|#)?\.?|i|")
TIME = re.compile(rf"time{_UNIT}")
#: May say how often its row came.
COUNT = re.compile(
    r"counts?|frequency|occurr?ences?|multiplicity|(n|num|number of) ?(shots|occurrences|events)"
)
#: May say so too, but has other meanings.
WEIGHT = re.compile(r".*\b(counts?|weights?|prob\w*|occurr?ences?|repeats|repetitions)\b.*|shots")
OUTCOME = re.compile(
    r"outcomes?|results?|readings?|values?|[js] ?[xyz]|m ?[xyz]?|n ?(up|down|exc\w*|bright|[er1])"
    r"|magneti[sz]ation|excitations|atoms( up)?"
)
#: Says how a shot was measured.
SETTING = re.compile(r".*\b(basis|bases|axis|angle|theta|phi|phase|rotation|setting|[θφϕ])\b.*")
DIRECTION = re.compile(r".*\b(angle|phi|phase|[φϕ])\b.*")
#: Says whether a shot is to be used.
FLAG = re.compile(r".*\b(valid|ok|good|flag|herald\w*|keep|accepted|success|postselect\w*)\b.*")
#: Lists the qubit that each column or bit belongs to.
QUBITS = re.compile(r"(measured )?(qubits|sites|ions)|(qubit|site|ion) (order|indices|ids)")
SUMMARY = re.compile(
    r"(mean|average|avg|sum|(sub|grand )?total|std|st\.? ?dev|standard|sd|sem|var|variance|median"
    r"|min|max|minimum|maximum|count|mittelwert|summe|moyenne|somme|media)\b[ .]*\w{0,9}\.?|n"
)


def plain(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\s_'\"-]+", " ", name.casefold()).strip(" /#")


def says(pattern: re.Pattern[str], name: str | None) -> bool:
    """Whether a name, without any unit in brackets, is one of the pattern's."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name or "")
    return bool(pattern.fullmatch(plain(re.sub(r"[(\[].*?[)\]]|[:=]\s*$", "", spaced))))


def listed(items: Iterable[str], most: int = 12) -> str:
    """The first few items, for messages."""
    items = list(items)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
