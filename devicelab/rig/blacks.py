"""Photo and matte black in one head: which is in it, and the switch, which only the owner starts.

A printer cannot be asked, so the lab goes by its record. The first print takes the head to hold its
paper's black.
"""

from devicelab.core.advice import advice
from devicelab.core.errors import OperatorNeeded
from devicelab.core.printing import PrintRecipe
from devicelab.lab.facts import BlackLoaded
from devicelab.lab.folder import Lab
from devicelab.lab.supplies import loaded_black
from devicelab.rig.station import Diagnosis, Station


def switch_due_text(lab: Lab, recipe: PrintRecipe) -> str | None:
    """Return what to do first, if the head is known to hold the other black than the recipe's."""
    if not recipe.black or loaded_black(lab.journal) in (None, recipe.black):
        return None
    switch = advice("switch-black", lab.folder, paper=recipe.paper)
    return f"Before printing, switch to {recipe.black} black with {switch}."


def black_diagnosis(station: Station) -> Diagnosis:
    """Say which black the lab takes to be in the head, and which papers need the other."""
    folder, papers = station.log.lab.folder, station.rig.papers
    if (loaded := loaded_black(station.journal)) is None:
        return Diagnosis(
            "black",
            f"The printer cannot be asked which black is in its head. The paper "
            f"{station.paper_name!r} needs {station.paper.black} black, and the first print takes "
            f"it to be there. If it is not, run {advice('switch-black', folder)} first.",
        )
    text = f"By the lab's record, the head holds {loaded} black."
    if others := [name for name, paper in papers.items() if paper.black != loaded]:
        text += f" These papers need a switch first: {', '.join(others)}."
    return Diagnosis("black", text)


def require_black(station: Station, *, can_switch: bool, will_print: bool) -> None:
    """Stop unless the head holds the paper's black, as far as the lab knows."""
    wanted, loaded, paper = station.paper.black, loaded_black(station.journal), station.paper_name
    switch = advice("switch-black", station.log.lab.folder, paper=paper)
    done = advice("switch-black", station.log.lab.folder, paper=paper, done=True)
    if loaded is None and will_print:
        station.journal.add_fact(BlackLoaded(black=wanted))
        station.log.say(
            f"The printer is taken to have {wanted} black in its head, as the paper {paper!r} "
            "needs. No job switches it unasked."
        )
    elif loaded not in (None, wanted):
        cure = f"{switch} switches it, which costs some ink. If it is" * can_switch or "Once it is"
        raise OperatorNeeded(
            f"The paper {paper!r} needs {wanted} black, and the printer has {loaded} black in its "
            f"head. {cure} switched at the printer, say so with {done}. Nothing was printed."
        )
