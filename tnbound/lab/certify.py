"""From shots or quoted figures to a depth that holds at a stated confidence."""

from collections.abc import Sequence
from dataclasses import replace

from tnbound.criteria.dicke import dicke_curves
from tnbound.criteria.ladder import first_allowed
from tnbound.curves.curve_set import CurveSet
from tnbound.lab.claims import Claims
from tnbound.lab.detection import Errors, Figure
from tnbound.lab.experiment import NEEDS, Experiment
from tnbound.lab.inputs import Data, described, prepared
from tnbound.lab.notes import notes_on
from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.confidence import check_statistics
from tnbound.lab.verdict import Inferred, ShotVerdict
from tnbound.model.classes import Separable
from tnbound.model.observables import Observables, spin_sites
from tnbound.search.protocol import Search
from tnbound.solvers.protocol import Solver
from tnbound.support.checks import finite_number


def certify_shots(
    obs: Observables,
    z_shots: Data | None = None,
    x_shots: Data | None = None,
    confidence: float = 0.95,
    *,
    method: str = "auto",
    scale: str | None = None,
    rule: str | None = None,
    solver: Solver | None = None,
    search: Search | None = None,
    criterion: str | None = None,
    transverse_shots: Data | None = None,
    fisher: Quoted | None = None,
    fluctuating: bool = False,
    n_spread: float | None = None,
    keep_lost: bool = False,
    readout_error: Sequence[Figure] | None = None,
    detection_noise: Figure | None = None,
    effort: float = 1.0,
    tries: int = 1,
) -> ShotVerdict:
    """The depth d with P(d is above the state's true depth) ≤ 1 − confidence.

    Args:
        obs: observables O = Σ f_j Sz_j and M = Σ h_j Sx_j.
        z_shots: for the variance: an array of shots × sites, an array of collective readings,
            what `read_shots` returns, or a `Quoted` figure.
        x_shots: for the mean, in any of the same forms.
        confidence: the confidence level.
        method: ``"joint"``, ``"capped"`` and ``"distribution-free"`` hold for any number of
            independent shots of any state, and ``"auto"`` chooses between the first two.
            ``"normal"`` holds only for normally distributed totals.
        scale: ``"spin"``, ``"normalised"``, ``"counts"`` or ``"fraction"``. Collective readings
            need it.
        rule: as for `certify`, and so are ``solver``, ``search`` and ``effort``.
        criterion: ``"variance"``, ``"dicke"``, ``"fisher"`` or ``"wineland"``; by default the one
            that the data feed. ``"best"`` tries each that they feed, and shares the confidence.
        transverse_shots: for Dicke's criterion: readings along a direction in the xy plane that
            is random from shot to shot, or ``Quoted(transverse=…)``.
        fisher: ``Quoted(fisher=…)``, for that criterion.
        fluctuating: the number of spins varies from shot to shot, and N is its mean.
        n_spread: its standard deviation, which implies ``fluctuating`` and shows more.
        keep_lost: keep site-resolved shots that hold NaN, and certify the atoms present.
        readout_error: the chances (P01, P10) of reading 0 as 1 and 1 as 0, for `inferred_depth`.
            Each may be a pair of a value and its error bar.
        detection_noise: the standard deviation of the noise on a collective reading, on its own
            scale, or a pair with its error bar. Likewise.
        tries: of how many data sets this one is the best. They share the error rate.

    Examples:
        >>> z, x = tb.Quoted(squeezing_db=-8, error=0.3), tb.Quoted(contrast=0.95, error=0.01)
        >>> tb.certify_shots(tb.structure_factor(1000), z, x).depth
        25
    """
    check_statistics(confidence, method)
    sites = spin_sites(obs)
    if n_spread is not None and not 0 <= finite_number("n_spread", n_spread) < obs.n:
        raise ValueError(f"n_spread = {n_spread:g} must be from 0 to below N = {obs.n}.")
    given = {"z": z_shots, "x": x_shots, "transverse": transverse_shots, "fisher": fisher}
    experiment = Experiment(sites, prepared(given, sites, scale, keep_lost), fluctuating, n_spread)
    errors, names = (
        Errors.of(experiment, readout_error, detection_noise),
        experiment.criteria(criterion),
    )
    varies, verdicts = experiment.atoms is not None, []
    if method == "auto" and (solver or search):
        method = "capped"  # The bets use neither.
    if (solver or search or rule == "partition") and "variance" not in names:
        raise ValueError(
            "A rule, a solver and a search belong to the criterion 'variance': drop them."
        )
    for name in names:
        if name == "dicke":
            curves = dicke_curves(obs, effort, varies)
        else:
            curves = CurveSet(obs, rule, solver, search, effort=effort, fluctuating=varies)
        own = "auto" if method == "joint" and len(names) > 1 and name != "variance" else method
        noise = errors.x_noise() if errors else None
        claims = Claims(curves, experiment.region(name, confidence, own, tries * len(names), noise))
        claims.check()
        verdicts.append(verdict_of(experiment, claims, errors))
    best = max(verdicts, key=lambda verdict: verdict.depth)
    if criterion != "best":
        return best
    return replace(best, criteria={verdict.criterion: verdict.depth for verdict in verdicts})


def verdict_of(experiment: Experiment, claims: Claims, errors: Errors | None = None) -> ShotVerdict:
    """The verdict on a region that some state can reach."""
    curves, region, n = claims.curves, claims.region, len(claims.region.sites)
    inferred = _inferred(experiment, claims, errors) if errors and region.x is not None else None
    (depth, witness), plain, parts = claims.depth(), claims.plain_depth(), None
    if region.criterion == "fisher" and not curves.fluctuating:
        parts = n + 1 - first_allowed(claims.worst, lambda rung: Separable(n + 1 - rung), n)[0]
    return ShotVerdict(
        depth=depth,
        confidence=region.confidence,
        method=region.method,
        mean_lower=region.mean_lower,
        variance_upper=region.variance_upper(max(depth - 1, 1)),
        witness=witness,
        mean=region.mean,
        variance=region.variance,
        plain_depth=plain and max(plain, depth),
        shots_needed=claims.shots_needed(depth) if not plain or plain > depth else None,
        inputs={basis: described(experiment.data[basis]) for basis in NEEDS[region.criterion][0]},
        notes=tuple(dict.fromkeys(notes_on(experiment, claims, depth))),
        region=region,
        curves=curves,
        inferred=inferred,
        parts=parts,
    )


def _inferred(experiment: Experiment, claims: Claims, errors: Errors) -> Inferred:
    corrected = Claims(claims.curves, errors.corrected(experiment, claims.region))
    try:
        corrected.check()
    except ValueError:
        raise ValueError(
            "With the stated detection errors taken off, no state fits these data: the errors "
            "are too large. Check their size and their unit."
        ) from None
    return Inferred(*corrected.depth(), str(errors), corrected.region)
