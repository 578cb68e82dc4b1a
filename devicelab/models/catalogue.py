"""The one place that lists each kind of model."""

from collections.abc import Callable
from dataclasses import dataclass

from devicelab.models.gaussian_process import GaussianProcess
from devicelab.models.model import Predictor


@dataclass(frozen=True, slots=True)
class Kind:
    restore: Callable[..., Predictor]  # from `Predictor.arrays`, as keywords


KINDS = {"gp": Kind(GaussianProcess.from_arrays), "ynsn": Kind(GaussianProcess.from_arrays)}
