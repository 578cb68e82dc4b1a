"""The models on offer, and their traits. Light enough for the command line to import at start."""

from typing import NamedTuple


class Traits(NamedTuple):
    """What a user of a model must know about its kind."""

    is_costly: bool = False  # smooth, and so slow that a stand-in is worth many terms
    has_steps: bool = False  # its colour jumps between cells or screen levels
    is_side_by_side: bool = False  # it has no colour for inks whose sum passes 1


DEFAULT_MODEL = "gp"
TRAITS = {
    "gp": Traits(is_costly=True),
    "neugebauer": Traits(),
    "ynsn": Traits(),
    "km": Traits(),
    "cellular-km": Traits(has_steps=True),
    "cellular": Traits(),
    "advanced-cellular": Traits(has_steps=True),
    "ink-spreading": Traits(),
    "barycentric": Traits(is_side_by_side=True),
    "two-by-two": Traits(has_steps=True, is_side_by_side=True),
}
MODEL_NAMES = tuple(TRAITS)
JUXTAPOSED_MODELS = tuple(name for name, traits in TRAITS.items() if traits.is_side_by_side)
