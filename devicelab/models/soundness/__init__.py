"""Whether data can give a model, and what a model remembers of that. This file imports little."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from devicelab.models.model import Model

VERDICT = "verdict"  # its key in a model's provenance
SOUND, DOUBTFUL, UNSOUND = "sound", "doubtful", "unsound"


def doubt_of(model: "Model") -> str | None:
    """Return the warning for users of a model that was forced or rests on doubtful data."""
    kept = model.provenance.get(VERDICT, {})
    if kept.get("grade") == UNSOUND:
        return f"The model was forced from unsound data, so do not trust it. {kept['reason']}"
    if kept.get("grade") == DOUBTFUL:
        return f"The model rests on doubtful data. {kept['reason']}"
    return None
