"""Telling the lab of a new bottle or a new batch of paper. Nothing is printed or deleted."""

from collections.abc import Collection, Iterable

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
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
    printed = [name for run in lab.journal.runs()[-1:] for name in run.settings.space.labels]
    heads = {name: head for names in (printed, rig.printer.inks) for head, name in enumerate(names)}
    wanted = [name.strip().upper() for text in inks for name in text.split(",")]
    for name in wanted:
        if heads.get(name, len(rig.printer.inks)) >= len(rig.printer.inks):
            raise DevicelabError(
                f"{lab.folder} has no ink {name!r}. Choose from: {', '.join(rig.printer.inks)}."
            )
    return sorted({heads[name] for name in wanted})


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
            journal.fill_heads(rig.printer.inks)
        for head in heads:
            ink = rig.printer.inks[head]
            fill = 2 + sum(fact.head == head for fact in journal.facts(InkChanged))
            journal.add_fact(InkChanged(head=head, ink=ink, fill=fill, note=note))
            journal.add_fill(head, ink)
            said.append(f"Recorded fill {fill} of the ink {ink}, for all papers.")
        if paper is not None:
            batch = 2 + sum(fact.paper == paper for fact in journal.facts(PaperChanged))
            journal.add_fact(PaperChanged(paper=paper, batch=batch, note=note))
            said.append(f"Recorded batch {batch} of the paper {paper!r}.")
    return said + [
        f"The curves of the paper {each.paper!r} end here: they were made for the old supplies."
        for each in curved
        if not curves_in_force(journal, each)
    ]
