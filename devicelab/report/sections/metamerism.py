"""Whether predictions and matches hold when the light changes."""

from collections.abc import Iterator

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.viewing import Viewing, metamerism_index
from devicelab.models.model import Model
from devicelab.report.blocks import Block, Note, TableBlock
from devicelab.report.plots.plot import ACCENT, MAIN, Axis, Mark, Plot, Series, Width
from devicelab.report.subject import Subject
from devicelab.report.wording import DIFFERENCE, fixed, percent

_LIGHTS = {
    "D50": "viewing booth",
    "D65": "daylight",
    "A": "tungsten",
    "F11": "fluorescent",
    "LED-B3": "white LED",
}


def blocks(subject: Subject) -> Iterator[Block]:
    model, trial = subject.model, subject.trial
    if model.wavelengths_nm is None:
        yield Note(
            "The model has Lab alone, which holds under D50 and says nothing of other light."
        )
        return
    has_matches = not subject.to_complete and len(model.space) >= 3
    if trial and trial.spectra is not None:
        measured, nm = trial.measured.spectra, trial.measured.wavelengths_nm
        assert measured is not None and nm is not None
        yield from _under_other_lights(measured, trial.spectra, nm, has_matches)
    if subject.to_complete:
        yield Note(
            "How well these inks match the spectra of real objects takes a while to work out. "
            f"`{subject.to_complete}` does it."
        )
    elif has_matches:
        yield from _of_matches(model)


def _under_other_lights(
    measured: Floats, predicted: Floats, nm: Floats, shares_its_row: bool
) -> Iterator[Block]:
    errors = np.array(
        [delta_e(seen.lab(measured, nm), seen.lab(predicted, nm)) for seen in map(Viewing, _LIGHTS)]
    )
    means, places = errors.mean(axis=1), np.arange(len(_LIGHTS))
    index = metamerism_index(measured, predicted, nm, Viewing())
    yield (
        f"Under five kinds of light, the model's mean error is {fixed(means.min())} to "
        f"{fixed(means.max())}. The metamerism index is {fixed(index.mean())} on average and "
        f"{fixed(index.max())} at worst: that is the difference under tungsten light between a "
        "measured and a predicted spectrum, once they are made to match under D50."
    )
    yield Plot(
        "error-by-light",
        "The model's error under each light",
        Axis(f"Colour difference, {DIFFERENCE}", low=0),
        Axis("Illuminant", names=[f"{name}, {kind}" for name, kind in _LIGHTS.items()]),
        [
            Series("mean", Mark.BARS, 0, places, MAIN, end_x=means),
            Series("95th percentile", Mark.DOTS, np.percentile(errors, 95, axis=1), places, ACCENT),
        ],
        "A brightener glows as it did in the instrument's light, whichever light is assumed here.",
        width=Width.HALF if shares_its_row else Width.WHOLE,
    )


def _of_matches(model: Model) -> Iterator[Block]:
    from devicelab.separation.gamut.metamerism import study
    from devicelab.separation.settings import SeparationSettings

    rows = study(model, SeparationSettings())
    names = ["".join(row["inks"]) for row in rows[:-1]] + ["All inks"]
    places = np.arange(len(rows))
    means, worst = ([row["metamerism_index"][key] for row in rows] for key in ("mean", "max"))
    yield Plot(
        "metamerism-by-inks",
        "Metamerism of prints that match real objects",
        Axis("Metamerism index, D50 to A", low=0),
        Axis("Inks", names=names),
        [
            Series("mean", Mark.BARS, 0, places, MAIN, end_x=means),
            Series("largest", Mark.DOTS, worst, places, ACCENT),
        ],
        "The lower the index, the better a match survives a change of light.",
    )
    yield TableBlock(
        ("Inks", f"Mean {DIFFERENCE}", "Largest", "Mean index", "Largest", "Mean spectral RMS"),
        [
            (
                name,
                *(
                    fixed(row[figure][key])
                    for figure in ("ciede2000", "metamerism_index")
                    for key in ("mean", "max")
                ),
                percent(row["spectral_rms"]["mean"], 1),
            )
            for name, row in zip(names, rows, strict=True)
        ],
        "Matching real objects",
        f"The {rows[0]['samples']} spectra of the ColorChecker and the CIE's test colours, "
        "separated with each set of inks, after Taplin 2001. These are the model's predictions, "
        "and colours out of gamut count too.",
    )
