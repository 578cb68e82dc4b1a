"""Models whose patches cover only a part of the device."""

from collections.abc import Iterator

from devicelab.models.model import Model
from devicelab.separation.limits import is_juxtaposed

_LOW_INK = 0.6  # scattered patches stop short of a solid, but not by so much
_LOW_TOTAL = 1.2  # in solids: hardly any ink is printed over another


def partial_coverage(model: Model) -> Iterator[str]:
    """Yield a warning if the model covers only a part of the device.

    A lab's model is not blamed for the limits of its rig.
    """
    lacks, support = [], model.support
    if model.largest_inks and model.recipe is None:
        inks = zip(model.space.labels, model.largest_inks, strict=True)
        if low := [f"{100 * most:.0f} % of {ink}" for ink, most in inks if most < _LOW_INK]:
            lacks.append(f"have at most {', '.join(low)}")
    if _lacks_overprints(model):
        lacks.append(f"have at most {100 * (model.largest_total_ink or 0):.0f} % of ink in all")
    if support.is_partial:
        share = "under 1" if support.share < 0.01 else f"about {100 * support.share:.0f}"
        values = "the RGB values" if model.space.is_rgb else "the mixtures within their limits"
        lacks.append(f"span {share} % of {values}")
    if lacks:
        yield (
            f"The model covers only a part of the device: its patches {' and '.join(lacks)}. "
            "Results stay within that part. For the rest, fit a chart that has patches there."
        )


def lacks_mixtures(model: Model) -> bool:
    return model.support.is_partial or _lacks_overprints(model)


def _lacks_overprints(model: Model) -> bool:
    largest, total = model.largest_inks, model.largest_total_ink
    if not largest or not total or model.recipe or is_juxtaposed(model):
        return False
    return len(largest) > 2 and total < _LOW_TOTAL * max(largest)
