"""The set-up of a reduced model: all that it needs of one element at one frequency."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models.directions import Directions
from forward_models.fullwave.checks import check_memory
from forward_models.fullwave.elements import Element
from forward_models.fullwave.solver import expand
from forward_models.model import Complex, Real
from forward_models.progress import report, reporting_to
from forward_models.reduced import blocks, sphere
from forward_models.reduced.shapes import current_shapes
from forward_models.reduced.skeleton import Skeleton, skeleton_of
from forward_models.reduced.spacing import Spacing
from forward_models.reduced.trial import Trial, trial_rays

MOST_MODES = 64
_TABLE_SHARE = 0.02  # of the tolerance, since the errors of many pairs add up


@dataclass(frozen=True, eq=False)
class Reduction:
    """Plain arrays, as the cache holds them. Lengths are in wavelengths."""

    currents: Complex
    """(unknowns, shapes)."""
    own_ohm: Complex
    loss_ohm: Complex
    """Hermitian: twice the power that the element's loads and metal take is I^H loss I."""
    centre: Real
    patterns: Complex
    """The shapes' couplings to fields along x, y and z, over the sphere."""
    residuals: Complex
    """The dyadic, in 9 parts, of the monostatic moment that the shapes leave out."""
    table: Complex
    table_range: Real
    points: Real
    strengths: Complex
    ground: np.ndarray
    error_db: np.ndarray
    """Against the direct solver: see `Trial`."""

    @property
    def modes(self) -> int:
        return len(self.own_ohm)

    @lazy
    def blocks(self) -> blocks.Blocks:
        return blocks.Blocks(self.table, *self.table_range.tolist())

    @lazy
    def skeleton(self) -> Skeleton:
        return Skeleton(self.points, self.strengths, bool(self.ground))

    def couplings(self, toward: Directions, along: np.ndarray) -> Complex:
        """(1 or designs, K, shapes), about the centre."""
        return sphere.look_up(self.patterns, toward, along)

    def residual(self, toward: Directions, along: np.ndarray) -> Complex:
        products = (along[:, None] * along).reshape(9, *along.shape[1:])
        return sphere.look_up(self.residuals, toward, products)[..., 0]


def reduce(
    element: Element, wavelength_m: float, spacing: Spacing, tolerance_db: float, modes: int | None
) -> Reduction:
    """With `modes` shapes, or else the fewest that keep the trial array within the tolerance."""
    expansion, ports = expand(element, wavelength_m), len(element.ports)
    check_memory(2 * expansion.size, expansion.size, expansion.size, expansion.size)
    matrix = expansion.matrix(partial(report, "Solving the element"))
    admittance, rays = np.linalg.inv(matrix), trial_rays(spacing.planar, element.ground)
    waves = expansion.couplings(rays.vectors)
    report("Finding the current shapes", 0.0)
    skeleton = skeleton_of(expansion, spacing)
    report("Finding the current shapes", 0.5)
    currents = current_shapes(
        np.asarray(admittance, complex), expansion.ports.toarray().T, waves.T, skeleton, spacing
    )
    currents = currents[:, : modes or ports + MOST_MODES]
    report("Solving a trial array", 0.0)
    with reporting_to(lambda stage, done: None):
        trial = Trial(element, wavelength_m, expansion.size, spacing, rays)

    own, couplings = currents.T @ matrix @ currents, waves @ currents
    own = (own + own.T) / 2
    exact = _exact_matrix(skeleton.carrying(currents), own, trial.places)
    alone = np.sum((waves @ admittance) * waves, axis=1)

    def error_db(count: int) -> float:
        kept = couplings[:, :count]
        residual = alone - np.sum(kept * np.linalg.solve(own[:count, :count], kept.T).T, axis=1)
        size = len(exact) * count
        return trial.error_db(exact[:, :count, :, :count].reshape(size, size), kept, residual)

    if modes is None:
        errors = {}
        for count in range(max(ports, 1), len(own) + 1):
            report("Choosing the order", count / len(own))
            errors[count] = error_db(count)
            if errors[count] <= tolerance_db - 0.5:  # the tables add a little
                break
        modes = min(errors, key=errors.__getitem__)
    currents, own = np.ascontiguousarray(currents[:, :modes]), own[:modes, :modes].copy()

    shapes, size = skeleton.carrying(currents), np.sqrt(abs(np.diag(own)))
    allowed = _TABLE_SHARE * 10 ** (tolerance_db / 20) * np.outer(size, size)
    pairs = blocks.tabulate(shapes, spacing, allowed, partial(report, "Tabulating the coupling"))
    report("Tabulating the patterns", 0.0)
    left_out = admittance - currents @ np.linalg.solve(own, currents.T)

    def dyadic(c: Complex) -> Complex:
        induced = (c.reshape(-1, c.shape[2]) @ left_out).reshape(c.shape)
        return (induced @ c.swapaxes(1, 2)).reshape(-1, 9, 1)

    reduction = Reduction(
        currents,
        own,
        currents.conj().T @ (expansion.loading.real @ currents),
        sphere.centre_of(expansion.sources().points_wl, element.ground),
        sphere.tabulate(expansion, lambda c: c @ currents),
        sphere.tabulate(expansion, dyadic, passes=2),
        pairs.table,
        np.array([pairs.start, pairs.scale]),
        shapes.points,
        shapes.strengths,
        np.array(element.ground),
        np.zeros(()),
    )
    reduction.error_db[()] = _measured_db(reduction, trial, rays.vectors)
    report("Tabulating the patterns", 1.0)
    return reduction


def _exact_matrix(shapes: Skeleton, own: Complex, places: Real) -> Complex:
    """(elements, shapes, elements, shapes), with no table."""
    matrix = np.empty((len(places), len(own)) * 2, complex)
    for i, here in enumerate(places):
        matrix[i, :, i] = own
        for j, there in enumerate(places[:i]):
            matrix[i, :, j] = shapes.block(there - here)
            matrix[j, :, i] = matrix[i, :, j].T
    return matrix


def _measured_db(reduction: Reduction, trial: Trial, vectors: Real) -> float:
    """The error of the model as it will be used, through all its tables."""
    x, y = np.ascontiguousarray(trial.places.T[:, None])
    index = np.arange(x.size * reduction.modes).reshape(x.size, -1)
    (matrix,), close = reduction.blocks.fill(x, y, reduction.own_ohm, index)
    for _, i, j in close:
        block = reduction.skeleton.block(trial.places[j] - trial.places[i])
        matrix[np.ix_(index[i], index[j])], matrix[np.ix_(index[j], index[i])] = block, block.T
    toward, along = Directions(*vectors[:, 0].T[:, None]), vectors[:, 1].T[:, None]
    shift = np.exp(2j * np.pi * vectors[:, 0] @ reduction.centre)
    couplings = reduction.couplings(toward, along)[0] * shift[:, None]
    return trial.error_db(matrix, couplings, reduction.residual(toward, along)[0] * shift**2)
