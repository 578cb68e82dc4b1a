"""Edits to the rig file that a run's model does not survive."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import count
from math import isclose

from devicelab.core.advice import advice, command
from devicelab.core.printing import PrintRecipe
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.records import Run, RunSettings
from devicelab.lab.supplies import Changes
from devicelab.rig.recipes import RIG_RECIPE, settings_of
from devicelab.rig.rig_file import rig_of

_USUAL_HALFTONES = {"floyd", "multilevel"}
# A field of the recipe, its key in the rig file, and why the model does not survive its change.
_RECIPE_KEYS = (
    ("printer", "the printer's model", "Another printer lays other dots"),
    ("mode", "mode", "Dots of another size and pitch cover the paper otherwise"),
    ("black", "black", "The other black has another colour"),
    ("heads", "the inks' heads", "Other heads lay the inks"),
    ("held", "held_percent", "An ink outside the model changes every colour"),
    ("halftone", "halftone", "Dots that lie otherwise cover the paper otherwise"),
    ("full_scale", "full_scale_percent", "Every ink value now means another amount of ink"),
    ("bidirectional", "both_directions", "The inks land in another order, and less evenly"),
    ("variable_dots", "the use of several dot sizes", "Dots of other sizes spread otherwise"),
    ("halftone_settings", "the halftone's dots", "The same values now give other dots"),
)


@dataclass(frozen=True, slots=True)
class Edit:
    what: str  # changed, from what to what
    meaning: str  # for the model, with the cure

    @classmethod
    def since(cls, run: Run, what: str, meaning: str) -> "Edit":
        paper = run.paper
        lead = f"The rig file has changed since run {run.number} on the paper {paper!r}"
        return cls(f"{lead}: {what}", meaning)

    @property
    def text(self) -> str:
        return f"{self.what}. {self.meaning}."


def spoiling_edits(lab: Lab, run: Run, renamed: Collection[int] = ()) -> list[Edit]:
    """Return the edits to the rig file that the run's model does not survive.

    `renamed` are the heads whose new name is accounted for.
    """
    if run.request.replay_sha256:  # its file overrules the rig's
        return []
    rig, old, paper = rig_of(lab), run.settings, run.paper
    if paper not in rig.papers:
        what = f"{lab.folder / RIG_FILE} no longer has the paper {paper!r} of run {run.number}"
        cure = f"Put its section back under that name, or use one of: {', '.join(rig.papers)}"
        return [Edit(what, cure)]
    now, edits = settings_of(rig, paper, lab.journal), []
    if for_inks := _cure_for_other_inks(lab, old, now, renamed):
        why = "Each value would go to another ink than the one it was measured with"
        edits.append((went("inks", str(old.space), str(now.space)), why, for_inks))
    anew = f"make a new model with {advice_anew(lab, paper)}"
    edits += [(*each, anew) for each in _printing_edits(old, rig_recipe_then(lab, run, now), now)]
    return [
        Edit.since(run, what, f"{why}, so the model does not hold. Put it back, or {cure}")
        for what, why, cure in edits
    ]


def rig_recipe_then(lab: Lab, run: Run, now: RunSettings) -> PrintRecipe:
    """Return the recipe that the rig file gave when the run's characterization began.

    That is the run's own, unless its plan printed in a way of its own.
    """
    origin = run.rerun.runs[0] if run.rerun else run.number
    if recorded := lab.journal.stages(origin)[0].findings.get(RIG_RECIPE):
        return PrintRecipe(**recorded)
    return run.settings.recipe


def _cure_for_other_inks(
    lab: Lab, old: RunSettings, now: RunSettings, renamed: Collection[int]
) -> str | None:
    before, after = old.space.labels, now.space.labels
    pairs = enumerate(zip(before, after, strict=False))
    heads = tuple(head for head, (was, is_now) in pairs if was != is_now and head not in renamed)
    if old.space.is_rgb != now.space.is_rgb:
        return "make a new lab for that"
    if len(before) != len(after):
        return "make a new lab for another number of inks"
    if not heads:
        return None
    options = Changes(now.space, heads).options
    rerun = advice("rerun", lab.folder, **options, paper=now.recipe.paper)
    return f"run {rerun} if those heads have new inks"


def _printing_edits(
    old: RunSettings, then: PrintRecipe, now: RunSettings
) -> Iterator[tuple[str, str]]:
    if old.paper_kind != now.paper_kind:
        what = "The printer then feeds the paper otherwise"
        yield went("kind", old.paper_kind, now.paper_kind), what
    edited = {
        field for field, _, _ in _RECIPE_KEYS if getattr(then, field) != getattr(now.recipe, field)
    }
    if old.is_of_another_rip:  # the rig file says nothing of its dots
        edited -= {"halftone", "variable_dots", "halftone_settings"}
    if edited & {"printer", "mode", "halftone", "full_scale"}:  # the dots follow from these
        edited -= {"variable_dots", "halftone_settings"}
    if edited & {"printer", "mode"} and {then.halftone, now.recipe.halftone} <= _USUAL_HALFTONES:
        edited -= {"halftone"}  # "auto" followed them
    if edited & {"printer", "black"}:
        edited -= {"heads"}
    if "printer" in edited or old.paper_kind != now.paper_kind:
        edited -= {"mode", "black"}  # "auto" follows those
    is_usual = isclose(then.full_scale, old.amounts.solid) and isclose(now.full_scale_in_solids, 1)
    if is_usual and (edited & {"printer", "mode"} or old.paper_kind != now.paper_kind):
        edited -= {"full_scale"}  # "auto" followed them
    for field, key, meaning in _RECIPE_KEYS:
        was, is_now = getattr(then, field), getattr(now.recipe, field)
        if field in edited and was == getattr(old.recipe, field):  # else the plan overrules it
            scale = 100 if field == "full_scale" else 1
            if field == "mode":
                was, is_now = old.mode.name, now.mode.name
            yield went(key, shown(was, scale), shown(is_now, scale)), meaning


def advice_anew(lab: Lab, paper: str) -> str:
    return f"`{command_anew(lab, paper)}`"


def command_anew(lab: Lab, paper: str) -> str:
    """Return the command that characterizes a paper anew, by a seed that no run has had."""
    used = {each.request.seed for each in lab.journal.runs()}
    seed = next(seed for seed in count(1) if seed not in used)
    return command("characterize", lab.folder, paper=paper, seed=seed)


def went(key: str, old: str, new: str) -> str:
    return f"{key} went from {old} to {new}"


def shown(value: object, scale: float) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{scale * value:g}" if isinstance(value, int | float) else str(value)
