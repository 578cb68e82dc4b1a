"""The kernels behind plain arrays, which have one row a colour."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.separation.baking.curves import SEGMENTS, Curves
from devicelab.separation.limits import Limits
from devicelab.separation.solver.descent import Colours, Goal, descend
from devicelab.separation.solver.forward import Form, Scratch, predict
from devicelab.separation.solver.step import Cuts, Quadratic, best_steps
from drivers.lanes import WIDTH, LaneArray, floats, lanes

_DARKEST_LEVEL = 0.01


@dataclass(frozen=True, slots=True, eq=False)
class Aim:
    """What is wanted, or what some inks give."""

    lab: Floats  # three columns for each light
    spectra: Floats  # on the model's bands; no columns where there are none
    metric: Floats | None = None  # as from `colour_metric`, which None stands for

    def __len__(self) -> int:
        return len(self.lab)

    def __getitem__(self, rows: NDArray[np.intp]) -> "Aim":
        metric = None if self.metric is None else self.metric[rows]
        return Aim(self.lab[rows], self.spectra[rows], metric)

    @property
    def weights(self) -> Floats:
        return colour_metric(self.lab) if self.metric is None else self.metric


@dataclass(frozen=True, slots=True, eq=False)
class Bias:
    """What decides among the coverages that match equally well. All parts broadcast."""

    liked: Floats
    pull: Floats  # the cost of a squared unit away from `liked`, in squared colour differences
    price: Floats | float = 0.0  # of a unit of each ink


@dataclass(frozen=True, slots=True, eq=False)
class Stage:
    form: Form
    band_weights: Floats | None  # of the residuals; their squares sum to 1 at full strength
    light_weights: tuple[float, ...]
    steps: int


Bounds = tuple[Floats, Floats]


class Engine:
    def __init__(self, curves: Curves, limits: Limits) -> None:
        self.bounds = np.zeros(len(limits.upper)), curves.coverage(limits.upper)
        self._tables = np.ascontiguousarray(curves.tables(), np.float32)
        self._support = limits.support
        self._total = float(limits.total + (limits.total >= limits.upper.sum()))

    def descend(self, stage: Stage, aim: Aim, start: Floats, bias: Bias, bounds: Bounds) -> Floats:
        """The coverages at which the stage comes to rest."""
        form, count = stage.form, len(aim)
        bands, spectral = form.basis.outputs, stage.band_weights is not None
        weights = np.zeros(bands) if stage.band_weights is None else stage.band_weights
        weights = np.append(weights, np.repeat(stage.light_weights, 3))
        goal = Goal(
            weights.astype(np.float32),
            0 if spectral else bands,
            len(weights),
            np.full(form.inks, bias.price, np.float32),
            self._total,
            self._tables,
            SEGMENTS,
            stage.steps,
            Cuts.of(self._support, form.inks),
        )
        spectra = aim.spectra if spectral else aim.spectra[:, :0]
        metric = aim.weights if stage.light_weights else aim.lab[:, :0]
        each = (spectra, band_scale(spectra), aim.lab, metric, bias.liked, bias.pull)
        arrays = (_in_lanes(values, count) for values in (*each, *bounds, start))
        colours = Colours(-(-count // WIDTH), *arrays)
        descend(form, goal, colours, Scratch.of(form), Quadratic.of(form.inks), lanes(form.line))
        return _in_rows(colours.coverage, count)


def predicted(form: Form, coverage: Floats) -> Aim:
    count, bands = len(coverage), form.basis.outputs
    given = _in_lanes(coverage, count)
    out = lanes(bands + form.ratios.outputs, given.shape[1])
    predict(form, Scratch.of(form), given.shape[1], given, out)
    found = _in_rows(out, count)
    return Aim(found[:, bands:].astype(float), found[:, :bands])


def quadratic_steps(
    hessian: Floats, gradient: Floats, usage: Floats, reach: Bounds, ink: Floats, limits: Limits
) -> Floats:
    """Return, for each colour, the best step of a `Quadratic` from these ink amounts."""
    count, inks = gradient.shape
    room, cuts = limits.total - ink.sum(axis=1), Cuts.of(limits.support, inks)
    posed = np.column_stack([hessian.reshape(count, -1), gradient, usage, *reach, ink, room])
    steps = lanes(inks, -(-count // WIDTH))
    best_steps(Quadratic.of(inks), cuts, inks, steps.shape[1], _in_lanes(posed, count), steps)
    return _in_rows(steps, count)


def _in_rows(values: LaneArray, count: int) -> Floats:
    return cast(Floats, floats(values)[:, :count].T)  # they stay single, which saves a copy


def _in_lanes(values: Floats, count: int) -> LaneArray:
    """Lay the values out in lanes, columns by blocks. The last colour fills the last block."""
    array = lanes(values.shape[-1], -(-count // WIDTH))
    plain = floats(array)
    plain[:, :count] = np.atleast_2d(values).T
    plain[:, count:] = plain[:, count - 1 : count]
    return array


def band_scale(spectra: Floats) -> Floats:
    """The slope of L* at each spectrum's level, which puts spectral errors on Lab's scale."""
    level = np.sqrt(np.einsum("cb,cb->c", spectra, spectra) / max(spectra.shape[1], 1))
    return np.asarray(116 / 3 / np.cbrt(level + _DARKEST_LEVEL)[:, None] ** 2)


def colour_metric(lab: Floats) -> Floats:
    """Return CIEDE2000's weights at each colour, without the terms that depend on hue."""
    lightness, a, b = lab[:, :3].T.astype(np.float32)
    off_grey = (lightness - 50) ** 2
    chroma = np.sqrt(a * a + b * b) + 1e-6
    by_chroma, by_hue = 1 / (1 + 0.045 * chroma), 1 / (1 + 0.015 * chroma)
    a, b = a / chroma, b / chroma
    extra = by_chroma - by_hue
    by_lightness = 1 / (1 + 0.015 * off_grey / np.sqrt(20 + off_grey))
    across = extra * a * b
    return np.stack(
        [by_lightness, by_hue + extra * a * a, across, across, by_hue + extra * b * b]
    ).T
