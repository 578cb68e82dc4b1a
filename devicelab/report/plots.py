"""The report's plots, each as an SVG in a data address."""

import base64
from io import BytesIO

import numpy as np
from matplotlib.figure import Figure, SubplotParams

from devicelab.core.arrays import Floats
from devicelab.core.measurements import Measurements
from devicelab.models.model import Prediction

_INK, _ACCENT = "#1f3b57", "#d1495b"
_SIZE_INCHES = (9, 2.9)


def errors(differences: Floats, lightness: Floats) -> str:
    figure = _figure()
    histogram, by_lightness = figure.subplots(1, 2)
    histogram.hist(differences, bins=20, range=(0, differences.max()), color=_INK, rwidth=0.9)
    histogram.axvline(differences.mean(), color=_ACCENT, label="mean")
    histogram.set(xlabel="CIEDE2000", ylabel="Patches")
    histogram.legend(frameon=False)
    by_lightness.scatter(lightness, differences, s=10, color=_INK)
    by_lightness.set(xlabel="Measured L*", ylabel="CIEDE2000", ylim=(0, None))
    return _address(figure)


def spectra(measured: Measurements, predicted: Prediction, differences: Floats) -> str:
    assert measured.spectra is not None and predicted.spectra is not None
    figure = _figure()
    order = np.argsort(differences)
    rows = {"Best": order[0], "Median": order[len(order) // 2], "Worst": order[-1]}
    panels = figure.subplots(1, len(rows))
    for panel, (title, row) in zip(panels, rows.items(), strict=True):
        bands_nm = measured.wavelengths_nm
        panel.plot(bands_nm, measured.spectra[row], color=_INK, label="measured")
        panel.plot(bands_nm, predicted.spectra[row], "--", color=_ACCENT, label="predicted")
        panel.set(title=f"{title}: {differences[row]:.2f}", xlabel="Wavelength, nm", ylim=(0, None))
    panels[0].set(ylabel="Reflectance")
    panels[0].legend(frameon=False)
    return _address(figure)


def _figure() -> Figure:
    """With fixed margins: working them out takes as long as drawing."""
    margins = SubplotParams(left=0.08, right=0.99, bottom=0.17, top=0.9, wspace=0.25)
    return Figure(figsize=_SIZE_INCHES, subplotpars=margins)


def _address(figure: Figure) -> str:
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
    svg = BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
