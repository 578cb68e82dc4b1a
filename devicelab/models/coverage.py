"""Effective coverage: the monotone curve from an ink value to the area that it seems to cover.

A curve is a Bezier polynomial whose control points rise from 0 to 1.
"""

from math import comb

import numpy as np

from devicelab.core.arrays import Floats


def bernstein(ink: Floats, degree: int) -> Floats:
    """The weight of each control point, on a new last axis."""
    order = np.arange(degree + 1)
    ways = np.array([comb(degree, k) for k in range(degree + 1)])
    return np.asarray(ways * ink[..., None] ** order * (1 - ink[..., None]) ** (degree - order))


def effective_coverage(ink: Floats, curves: Floats) -> Floats:
    """Return the area that each ink covers, patches by inks.

    `ink` is patches by inks, and `curves` is inks by control points.
    """
    return np.asarray(np.einsum("pic,ic->pi", bernstein(ink, curves.shape[1] - 1), curves))


def coverage_slopes(ink: Floats, curves: Floats) -> Floats:
    """The derivative of `effective_coverage` by each ink value."""
    return effective_coverage(ink, (curves.shape[1] - 1) * np.diff(curves, axis=1))


def curves_from_slopes(log_slopes: Floats) -> Floats:
    """Turn free numbers, inks by steps, into control points. Equal numbers give a straight line."""
    risen = np.cumsum(np.exp(log_slopes), axis=1)
    return np.hstack([np.zeros((len(risen), 1)), risen / risen[:, -1:]])


def slope_gradient(curves: Floats, by_control_point: Floats) -> Floats:
    """Carry a gradient back through `curves_from_slopes`."""
    by_step = np.cumsum(by_control_point[:, :0:-1], axis=1)[:, ::-1]
    steps = np.diff(curves, axis=1)
    return np.asarray(steps * (by_step - (steps * by_step).sum(axis=1, keepdims=True)))
