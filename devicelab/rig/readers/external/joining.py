"""Joining readings to a chart by their device values, where a program has numbered them anew."""

from collections.abc import Mapping, Sequence

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.matching import INK_TOLERANCE, rows_by_key
from devicelab.core.measurements import Measurements

_SAME_REFLECTANCE = 6e-5  # a copy of a file may have only four decimals
_LEAST_SHARE = 0.9  # of a file's rows, or else of a chart's values, that must be the other's


def is_among(spectrum: Floats, others: Sequence[Floats]) -> bool:
    return any(
        other.shape == spectrum.shape and np.abs(spectrum - other).max() <= _SAME_REFLECTANCE
        for other in others
    )


def share_among(spectra: Floats, others: Floats) -> float:
    """Return the share of these spectra that are among the others, on the same bands."""
    from scipy.spatial import KDTree

    return float((KDTree(others).query(spectra, p=np.inf)[0] <= _SAME_REFLECTANCE).mean())


def by_device_values(
    chart: Measurements, file: Measurements, read: Mapping[str, Sequence[Floats]]
) -> dict[int, int] | None:
    """Return the chart's row for each row of the file that has one, or None for another chart.

    `read` has the spectra that the patches have already. Of several copies of a colour, a reading
    goes to the one that has it, or else to the one with the fewest.
    """
    from scipy.spatial import KDTree

    assert chart.space and chart.device is not None and file.spectra is not None
    values, value_of = np.unique(chart.device, axis=0, return_inverse=True)
    stated = file.device_in(chart.space, chart.source)
    _, nearest = KDTree(values).query(stated, p=np.inf, distance_upper_bound=INK_TOLERANCE)
    is_ours = nearest < len(values)
    if max(is_ours.mean(), len(set(nearest[is_ours])) / len(values)) < _LEAST_SHARE:
        return None
    copies, places = rows_by_key(value_of.ravel().tolist()), {}
    counts = [len(read.get(name, ())) for name in chart.ids]
    given = [0] * len(chart)
    for row in np.flatnonzero(is_ours).tolist():
        spectrum = file.spectra[row]

        def claim(place: int, spectrum: Floats = spectrum) -> tuple[int, bool, int]:
            return (
                given[place],
                not is_among(spectrum, read.get(chart.ids[place], ())),
                counts[place],
            )

        places[row] = min(copies[nearest[row]], key=claim)
        given[places[row]] += 1
    return places
