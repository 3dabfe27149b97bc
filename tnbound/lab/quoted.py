"""Figures as papers quote them."""

from dataclasses import dataclass

from tnbound.support.checks import finite_number

MEANS = ("contrast", "mean")
VARIANCES = ("squeezing_db", "wineland_db", "variance")
_NAMES = (*MEANS, *VARIANCES, "transverse", "fisher")


@dataclass(frozen=True, kw_only=True, repr=False)
class Quoted:
    """One figure with its error bar, which stands in for the shots of one basis.

    With V₀ the coherent state's variance (N/4 for spins-1/2), give one of:

    Args:
        contrast: C = ⟨M⟩ / max ⟨M⟩, in place of the x shots.
        mean: ⟨M⟩/N, in place of the x shots.
        squeezing_db: 10 log₁₀(Var(O)/V₀), in place of the z shots. Squeezing is negative.
        wineland_db: 10 log₁₀(Var(O)/(V₀ C²)), in place of the z shots.
        variance: Var(O)/N, in place of the z shots.
        transverse: ⟨Jx² + Jy²⟩/(J(J + 1)), in place of the transverse shots.
        fisher: the quantum Fisher information per spin, as for `certify_fisher`.
        error: one standard deviation of a normal error, in the figure's own unit. Without it
            the figure is taken as exact.

    Examples:
        >>> tb.Quoted(contrast=0.95, error=0.01)
        Quoted(contrast=0.95, error=0.01)
    """

    contrast: float | None = None
    mean: float | None = None
    squeezing_db: float | None = None
    wineland_db: float | None = None
    variance: float | None = None
    transverse: float | None = None
    fisher: float | None = None
    error: float = 0.0

    def __post_init__(self) -> None:
        if sum(getattr(self, name) is not None for name in _NAMES) != 1:
            raise ValueError(
                f"Quoted takes exactly one of {', '.join(_NAMES)}: make one for the "
                "variance and another for the mean."
            )
        for name in (self.name, "error"):
            object.__setattr__(self, name, finite_number(name, getattr(self, name)))
        if self.error < 0 or (self.variance or 0) < 0:
            raise ValueError(f"{self!r}: neither a variance nor an error bar can be negative.")
        if self.name.endswith("db") and abs(self.value) + self.error > 200:
            raise ValueError(f"{self!r} is past ±200 dB: give decibels, not a variance.")

    @property
    def name(self) -> str:
        """Which figure was given."""
        return next(name for name in _NAMES if getattr(self, name) is not None)

    @property
    def value(self) -> float:
        """The figure that was given."""
        return float(getattr(self, self.name))

    def __repr__(self) -> str:
        error = f", error={self.error:g}" if self.error else ""
        return f"Quoted({self.name}={self.value:g}{error})"
