"""The model beside the others that suit the same patches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from devicelab.core.counting import listed
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing
from devicelab.lab.tables import cells_of
from devicelab.models.ranking import rank_models, split
from devicelab.report.blocks import Block, Note, TableBlock
from devicelab.report.plots.plot import ACCENT, MAIN, Axis, Mark, Plot, Series, Width
from devicelab.report.subject import Subject
from devicelab.report.trial import spread
from devicelab.report.wording import DIFFERENCE, MODEL_TITLES, fixed, percent

_MOST_FITTED, _MOST_SCORED = 300, 500  # ten fits of a whole chart take several times as long


def blocks(subject: Subject) -> Iterator[Block]:
    fitted, held_out = subject.fitted, subject.held_out
    if fitted is None:
        yield Note("This needs the patches behind the model. The command `rank` takes their file.")
    elif fitted.spectra is None:
        yield Note("The published models need spectra, and these patches have Lab alone.")
    elif subject.to_complete:
        yield Note(f"Fitting every other model takes a while. `{subject.to_complete}` does it.")
    else:
        yield from _ranking(subject, *((fitted, held_out) if held_out else split(fitted)))


def of_plan(tables: Sequence[Mapping[str, Any]]) -> Iterator[Block]:
    """The tables that a run's plan made of its own models."""
    for table in tables:
        headings, *rows = cells_of(table)
        yield TableBlock(
            headings, rows, table["title"], " ".join([f"{table['caption']}.", *table["notes"]])
        )


def _ranking(subject: Subject, fitted: Measurements, held_out: Measurements) -> Iterator[Block]:
    some = _sample(fitted)
    scored = held_out.select(spread(len(held_out), _MOST_SCORED).tolist())
    ranking = rank_models(some, scored, Viewing())
    models = ranking["models"]
    names = [each["model"] for each in models]
    means, tails = ([each["ciede2000"][key] for each in models] for key in ("mean", "p95"))
    text = (
        f"Every model that suits them was fitted anew to the same {len(some)} patches, and scored "
        f"on {ranking['held_out_patches']} others. "
    )
    own = subject.model.name
    if names[0] != own:
        text += (
            f"The best kind is `{names[0]}`, at {fixed(means[0])}, and not this model's `{own}`."
        )
    else:
        text += f"This model's kind, `{own}`, is the best, at {fixed(means[0])}"
        text += f"; next is `{names[1]}`, at {fixed(means[1])}." if len(models) > 1 else "."
    yield text
    places = np.arange(len(models))
    yield Plot(
        "model-ranking",
        "Error on patches that were held out",
        Axis(f"Colour difference, {DIFFERENCE}", low=0),
        Axis("Model", names=names),
        [
            Series("mean", Mark.BARS, 0, places, MAIN, end_x=means),
            Series("95th percentile", Mark.DOTS, tails, places, ACCENT),
        ],
        "Shorter is better.",
        width=Width.WHOLE,
    )
    notes = []
    if len(some) < len(fitted):
        notes.append(
            f"To save time the fits take {len(some)} of the {len(fitted)} patches, which raises "
            "their errors. The command `rank` takes them all."
        )
    if ranking["unsuited"]:
        notes.append(f"These patches do not suit {listed(list(ranking['unsuited']))}.")
    yield TableBlock(
        ("Model", "", "Mean", "95th percentile", "Largest", "Spectral RMS", "Metamerism index"),
        [
            (
                each["model"],
                MODEL_TITLES.get(each["model"], ""),
                *(fixed(each["ciede2000"][key]) for key in ("mean", "p95", "max")),
                percent(each["spectral_rms"] and each["spectral_rms"]["mean"], 2),
                fixed(each["metamerism_index"] and each["metamerism_index"]["mean"]),
            )
            for each in models
        ],
        caption=" ".join(notes),
    )


def _sample(fitted: Measurements) -> Measurements:
    """Sample the patches, primaries and ramps first, as the published models are made of them."""
    assert fitted.space is not None and fitted.device is not None
    ink = fitted.space.ink_amounts(fitted.device)
    tints = ((ink > 0) & (ink < ink.max(axis=0))).sum(axis=1)
    is_basic = (tints == 0) | (np.count_nonzero(ink, axis=1) == 1)
    lots = np.random.RandomState(0).random(len(ink)) - is_basic
    count = max(_MOST_FITTED, int(is_basic.sum()) + _MOST_FITTED // 2)
    return fitted.select(np.sort(lots.argsort()[:count]).tolist())
