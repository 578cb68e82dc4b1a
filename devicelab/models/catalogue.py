"""What each name in `names` stands for."""

from collections.abc import Callable
from dataclasses import dataclass

from devicelab.models import gaussian_process
from devicelab.models.model import Predictor
from devicelab.models.published import (
    advanced_cellular,
    barycentric,
    cellular,
    cellular_km,
    ink_spreading,
    kubelka_munk,
    two_by_two,
    yule_nielsen,
)
from devicelab.models.published.calibration import Built, Calibration
from devicelab.models.published.options import Options


@dataclass(frozen=True, slots=True)
class Kind:
    build: Callable[[Calibration, Options], Built]
    restore: Callable[..., Predictor]  # from `Predictor.arrays`, as keywords
    options: tuple[str, ...] = ()
    published: bool = True  # if so, it needs spectra, and says itself which patches it lacks
    takes_tiles: bool = False


def _build_default(data: Calibration, options: Options) -> Built:
    trained = gaussian_process.train(data.training, data.start, is_rgb=data.is_rgb)
    return Built(trained.predictor, held_out=trained.held_out)


_GRID = ("nodes", "spacing", "synthesis", "synthesize")

KINDS = {
    "gp": Kind(_build_default, gaussian_process.GaussianProcess.from_arrays, published=False),
    "neugebauer": Kind(
        yule_nielsen.build_neugebauer, yule_nielsen.from_arrays, ("coverage", "synthesis")
    ),
    "ynsn": Kind(yule_nielsen.build, yule_nielsen.from_arrays, ("n", "coverage", "synthesis")),
    "km": Kind(kubelka_munk.build, kubelka_munk.KubelkaMunk.from_arrays, ("coverage",)),
    "cellular-km": Kind(
        cellular_km.build, cellular_km.CellularKubelkaMunk.from_arrays, ("coverage", *_GRID)
    ),
    "cellular": Kind(cellular.build, cellular.Cellular.from_arrays, ("n", "coverage", *_GRID)),
    "advanced-cellular": Kind(
        advanced_cellular.build,
        advanced_cellular.AdvancedCellular.from_arrays,
        ("n", "mixing", *_GRID),
    ),
    "ink-spreading": Kind(ink_spreading.build, ink_spreading.InkSpreading.from_arrays, ("n",)),
    "barycentric": Kind(barycentric.build, barycentric.from_arrays, ("n", "form")),
    "two-by-two": Kind(
        two_by_two.build, two_by_two.TwoByTwo.from_arrays, ("n", "form"), takes_tiles=True
    ),
}
