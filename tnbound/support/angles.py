"""Angles as people type them."""

import math
import re

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ANGLE = re.compile(
    rf"(?P<sign>[-+]?)(?P<factor>{_NUMBER})?\*?(?P<pi>pi|π)?"
    rf"(?:\*(?P<times>{_NUMBER}))?(?:/(?P<over>{_NUMBER}))?"
)


def parse_angle(text: str) -> float:
    """The value of text such as 2.4, pi, 2pi/16, 2*pi*0.38 or -π/2."""
    match = _ANGLE.fullmatch(text.lower().replace(" ", ""))
    if match and (match["factor"] or match["pi"]) and float(match["over"] or 1):
        value = float(match["factor"] or 1) * (math.pi if match["pi"] else 1)
        value = value * float(match["times"] or 1) / float(match["over"] or 1)
        if math.isfinite(value):
            return -value if match["sign"] == "-" else value
    raise ValueError(f"cannot read {text!r} as an angle: write it as in 2.4, pi/2 or 2pi/16")
