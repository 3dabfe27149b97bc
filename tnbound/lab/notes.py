"""Everything that a verdict from shots assumes, in words."""

from collections.abc import Iterator

from tnbound.criteria.verdict import fixed_number_note, number_notes
from tnbound.criteria.wineland import Wineland
from tnbound.lab.claims import Claims
from tnbound.lab.experiment import Experiment
from tnbound.lab.quoted import Quoted
from tnbound.lab.statistics.samples import MeanSample


def notes_on(experiment: Experiment, claims: Claims, depth: int) -> Iterator[str]:
    """The notes, some of them more than once."""
    region, measured = claims.region, experiment.measured
    yield from claims.curves.obs.notes
    yield from (note for data in measured for note in data.shots.notes)
    if any(data.shots.dropped for data in measured):
        yield "The claim holds if leaving a shot out did not depend on its outcome."
    if region.exact:
        yield f"Taken as exact, having no error bar: {' and '.join(region.exact)}."
    if isinstance(region.z, Quoted) and region.z.name.endswith("db") and region.z.value > 0:
        yield "Positive decibels mean more noise than a coherent state; squeezing is < 0."
    if measured and region.method == "normal":
        yield "The confidence holds only if the totals are normally distributed."
    if region.searches > 1:
        yield f"The confidence allows for {region.searches} values of q."
    yield from _on_atoms(experiment, claims, depth)
    sampled = isinstance(region.x, MeanSample)
    if sampled and region.criterion == "dicke":
        yield "The transverse direction is taken as uniformly random, whatever the state."
    noisy = sampled and (claims.joint or region.criterion == "dicke") and region.x_noise
    if noisy and depth > 1 and region.detector.x_noise is None:
        yield (
            f"Detection noise is taken as normal, with a standard deviation of at most "
            f"{region.x_noise:.3g}, the spread along z. If it is more, give --detection-noise."
        )
    if isinstance(worst := claims.worst(1), Wineland):
        yield worst.with_contrast()


def _on_atoms(experiment: Experiment, claims: Claims, depth: int) -> Iterator[str]:
    region, atoms, n = claims.region, claims.region.atoms, len(claims.region.sites)
    if experiment.lost:
        yield (
            f"Shots with lost atoms are kept, and the depth is that of the {region.present:.6g} "
            "atoms present on average. Loss is taken not to depend on the basis or the outcome."
        )
        return
    collective = not any(data.shots.sites for data in experiment.measured)
    if atoms is None and claims.joint:
        yield from [fixed_number_note(n)] * (collective and depth > 1)
    else:
        yield from number_notes(claims.worst(max(depth - 1, 1)), depth, collective)
    if atoms and experiment.measured:
        yield f"No shot is taken to have more than {atoms.most:.0f} atoms."
    if atoms and atoms.counted:
        exact = region.criterion == "dicke" or (claims.joint and isinstance(region.x, Quoted))
        yield f"The shots count {region.present:.6g} ± {atoms.spread:.3g} atoms" + (
            ", which is taken as exact." if exact else "."
        )
