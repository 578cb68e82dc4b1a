"""Telling the lab of a new bottle or a new batch of paper. Nothing is printed or deleted."""

from collections.abc import Collection, Iterable

from devicelab.core.advice import advice, option
from devicelab.core.errors import DevicelabError
from devicelab.core.printing import BLACK_HEADS
from devicelab.lab.curves import curves_in_force
from devicelab.lab.facts import InkChanged, PaperChanged
from devicelab.lab.folder import Lab
from devicelab.lab.progress import unfinished_run
from devicelab.lab.versions import current_versions
from devicelab.rig.sections import Rig
from devicelab.rig.simulated import keep_lab_time


def heads_named(lab: Lab, rig: Rig, inks: Iterable[str]) -> list[int]:
    """Return the heads that hold the named inks.

    An ink that the rig file has renamed also answers to the name that it was printed under.
    """
    if rig.printer.space.is_rgb:  # whatever they are called, the driver hides them
        return [0] * bool(list(inks))
    printed = [name for run in lab.journal.runs()[-1:] for name in run.settings.space.labels]
    own = rig.printer.modelled
    heads = {name: head for names in (printed, own) for head, name in enumerate(names)}
    wanted = [name.strip().upper() for text in inks for name in text.split(",")]
    for name in wanted:
        if heads.get(name, len(own)) >= len(own):
            problem = f"{lab.folder} models no ink {name!r}." if name else "Name the ink."
            raise DevicelabError(f"{problem} {_in_place_of(name, rig)}")
    return sorted({heads[name] for name in wanted})


def _in_place_of(name: str, rig: Rig) -> str:
    """Return what to name in place of an ink that no model has."""
    if name in rig.printer.left_out:
        return (
            "It is left out. On a paper that holds it, a new bottle changes every colour as a new "
            f"batch of paper does, so use {option('changed_paper')} there."
        )
    if name in BLACK_HEADS.values() and "K" in rig.printer.modelled:
        return f"Either black is K. Name that, with a {option('paper')} that uses this one."
    return f"Choose from: {', '.join(rig.printer.modelled)}."


def note_on(rig: Rig, inks: Iterable[str], note: str | None) -> str | None:
    """Return the note for a change. Behind a driver, only that keeps the names of the inks."""
    named = [name for name in inks if name] if rig.printer.space.is_rgb else []
    return "; ".join([*named, *filter(None, [note])]) or None


def declare(
    lab: Lab, rig: Rig, heads: Collection[int], paper: str | None, note: str | None
) -> list[str]:
    """Record a new fill of each head and a new batch of the paper, and say what was recorded."""
    journal, said = lab.journal, []
    if run := unfinished_run(journal):
        raise DevicelabError(
            f"Run {run.number} of {lab.folder} is unfinished, and no run may mix old and new "
            "supplies. If all its sheets were printed before the change, finish it. If not, give "
            f"it up with {advice('rerun', lab.folder, abandon=True)}. Then declare the change."
        )
    keep_lab_time(lab)
    curved = [each for each in current_versions(journal).values() if curves_in_force(journal, each)]
    with journal.transaction():
        if not journal.current_fills():
            journal.fill_heads(rig.printer.space.labels)
        for head in heads:
            ink = rig.printer.modelled[head]
            fill = 2 + sum(each.head == head for each in journal.facts(InkChanged))
            journal.add_fact(fact := InkChanged(head=head, ink=ink, fill=fill, note=note))
            journal.add_fill(head, rig.printer.space.labels[head])
            said.append(f"Recorded {fact.title}, for all papers.")
        if paper is not None:
            batch = 2 + sum(fact.paper == paper for fact in journal.facts(PaperChanged))
            journal.add_fact(PaperChanged(paper=paper, batch=batch, note=note))
            said.append(f"Recorded batch {batch} of the paper {paper!r}.")
    return said + [
        f"The curves of the paper {each.paper!r} end here: they were made for the old supplies."
        for each in curved
        if not curves_in_force(journal, each)
    ]
