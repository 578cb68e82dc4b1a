import numpy as np

from devicelab.separation.images.device_cmyk import cmyk_converter
from tests.separation.light_inks.test_light_inks import printer


def test_a_cyan_ramp_takes_light_ink_first_and_keeps_its_colours():
    ramp = np.zeros((256, 4), np.uint8)
    ramp[:, 0] = range(256)
    inks, errors = cmyk_converter("ramp", printer())(ramp, slice(None))
    dark, light = inks.T[[1, 4]] / 65535
    assert not dark[:40].any() and light[40] > 0.2 and dark[-1] > 0.5
    assert abs(np.diff(inks / 65535, axis=0)).max() < 0.03 and errors.difference.max() < 1.5
