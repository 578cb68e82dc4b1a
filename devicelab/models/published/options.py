"""The variants of the published models, as `fit --set KEY=VALUE` chooses them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

from devicelab.core.errors import DevicelabError

_N_RANGE = (0.1, 1000)
_MOST_NODES = 33
_WORDS = {
    "coverage": ("effective", "nominal"),
    "spacing": ("area", "lightness", "minimax", "even"),
    "synthesis": ("regression", "km"),
    "synthesize": ("missing", "all"),
    "mixing": ("linear", "roots"),
}
_FORMS = {"barycentric": ("cellular", "nominal"), "two-by-two": ("full", "predictive")}


@dataclass(frozen=True, slots=True)
class Options:
    """The options of a published model. None leaves the choice to the model."""

    n: float | str | None = None  # or the search: "positive" or "any"
    coverage: str | None = None
    nodes: int | tuple[tuple[float, ...], ...] | None = None  # a count, or each ink's values
    spacing: str | None = None
    synthesis: str | None = None
    synthesize: str | None = None
    mixing: str | None = None
    form: str | None = None

    @property
    def nominal(self) -> bool:
        return self.coverage == "nominal"


def checked_options(name: str, keys: Sequence[str], given: Mapping[str, Any], inks: int) -> Options:
    """Check and parse the options of a model, given as text or as numbers and lists.

    Nodes run to 100 in text, and to 1 in lists.
    """
    checked: dict[str, Any] = {}
    for key, value in given.items():
        if key not in keys:
            others = f"Choose from {', '.join(keys)}." if keys else "It has none."
            raise DevicelabError(f"The model {name} has no option {key!r}. {others}")
        if key == "n":
            checked[key] = _n(value)
        elif key == "nodes":
            checked[key] = _nodes(value, inks)
        elif isinstance(value, str) and value in _WORDS.get(key, _FORMS.get(name, ())):
            checked[key] = value
        else:
            raise _refusal(key, value, f"one of {', '.join(_WORDS.get(key) or _FORMS[name])}")
    if isinstance(checked.get("nodes"), tuple) and "spacing" in checked:
        raise DevicelabError("A list of nodes leaves nothing to spacing. Set only one of them.")
    return Options(**checked)


def as_recorded(options: Options) -> dict[str, Any]:
    """The options that were set, as JSON values that `checked_options` takes back."""
    chosen = {key: value for key, value in asdict(options).items() if value is not None}
    if isinstance(options.nodes, tuple):
        chosen["nodes"] = [list(own) for own in options.nodes]
    return chosen


def _refusal(key: str, value: Any, wanted: str) -> DevicelabError:
    return DevicelabError(f"The option {key} cannot be {value!r}. Give {wanted}.")


def _n(value: Any) -> float | str:
    if isinstance(value, str) and value in ("positive", "any"):
        return value
    least, most = _N_RANGE
    try:
        if not isinstance(value, bool) and least <= abs(float(value)) <= most:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    wanted = f"a number of either sign from {least} to {most}, or the search: positive or any"
    raise _refusal("n", value, wanted)


def _nodes(value: Any, inks: int) -> int | tuple[tuple[float, ...], ...]:
    try:
        if isinstance(value, Real) or (isinstance(value, str) and "," not in value):
            if 2 <= int(str(value)) <= _MOST_NODES:
                return int(str(value))
        else:
            lists = _node_lists(value)
            lists = lists * inks if len(lists) == 1 else lists
            if len(lists) == inks and all(map(_are_nodes, lists)):
                return lists
    except (TypeError, ValueError, LookupError):
        pass
    wanted = (
        f"a count from 2 to {_MOST_NODES}, or percentages that rise from 0, such as 0,30,70,100: "
        f"one list for all inks, or {inks} with / between them"
    )
    raise _refusal("nodes", value, wanted)


def _node_lists(value: Any) -> tuple[tuple[float, ...], ...]:
    if isinstance(value, str):
        value = [[float(text) / 100 for text in own.split(",")] for own in value.split("/")]
        if any(own[-1] <= 0.01 for own in value):
            raise ValueError("shares of 1, where percentages belong")
    elif isinstance(value[0], Real):
        value = [value]
    return tuple(tuple(round(float(node), 6) for node in own) for own in value)


def _are_nodes(nodes: tuple[float, ...]) -> bool:
    rising = all(low < high for low, high in pairwise(nodes))
    return 2 <= len(nodes) <= _MOST_NODES and nodes[0] == 0 and nodes[-1] <= 1 and rising
