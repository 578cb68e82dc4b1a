import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.errors import DevicelabError
from devicelab.core.formulas import delta_e_76, delta_e_94
from devicelab.core.viewing import ILLUMINANTS, Viewing, metamerism_index, parameric_correction

NM = np.arange(380.0, 781, 10)


@pytest.mark.parametrize(
    ("illuminant", "observer", "white"),
    [  # ASTM E308, table 5
        ("A", 2, (109.850, 100, 35.585)),
        ("d65", 2, (95.047, 100, 108.883)),
        ("D65", 10, (94.811, 100, 107.304)),
        ("D50", 10, (96.720, 100, 81.427)),
        ("F2", 2, (99.186, 100, 67.393)),
        ("FL11", 10, (103.863, 100, 65.607)),
    ],
)
def test_white_points(illuminant, observer, white):
    assert_allclose(100 * Viewing(illuminant, observer).weights(NM).sum(axis=0), white, atol=0.1)


def test_a_flat_spectrum_is_grey_in_every_light():
    for name in ILLUMINANTS:
        lab = Viewing(name).lab(np.full(16, 0.125), np.arange(400.0, 701, 20))
        assert_allclose(lab, [42, 0, 0], atol=1e-9)


@pytest.mark.parametrize("arguments", [("D66",), ("D50", 4)])
def test_unknown_conditions_are_refused(arguments):
    with pytest.raises(DevicelabError, match="Choose"):
        Viewing(*arguments)


def test_cie76_and_cie94_by_hand():
    reference = np.array([50.0, 30, 40])
    others = np.array([[53.0, 30, 40], [50, 33.9, 45.2], [50, 40, 30]])
    assert_allclose(delta_e_76(reference, others), [3, 6.5, 200**0.5])
    assert_allclose(delta_e_94(reference, others), [3, 2, 200**0.5 / 1.75])


def test_parameric_correction_swaps_the_fundamental_and_keeps_the_black():
    weights = np.array([[1.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
    corrected = parameric_correction(
        np.array([0.5, 0.3, 0.2, 0.9]), np.array([0.1, 0.3, 0, 0]), weights
    )
    assert_allclose(corrected, [0.3, 0.5, 0.2, 0.9])


def test_the_index_sees_only_what_a_change_of_colour_cannot_cure():
    viewing, standard = Viewing("D65"), np.full(len(NM), 0.4)
    shifted = standard + viewing.weights(NM) @ [0.5, -0.2, 0.3]
    rippled = standard + 0.2 * np.sin(NM / 20)
    index = metamerism_index(standard, np.array([shifted, rippled]), NM, viewing)
    assert index[0] == pytest.approx(0, abs=1e-6) and index[1] > 1
    assert (viewing.for_metamerism, Viewing("A", 10).for_metamerism) == (
        Viewing("A"),
        Viewing("D50", 10),
    )
