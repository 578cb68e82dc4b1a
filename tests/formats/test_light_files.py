import numpy as np
import pytest

from devicelab.core.errors import DevicelabError
from devicelab.formats.light_files import read_light

NM = np.arange(380.0, 781, 10)
POWER = (NM - 300) / 4
PLAIN = [f"{nm:g},{power}" for nm, power in zip(NM, POWER, strict=True)]


def read(lines, folder):
    (folder / "lamp.csv").write_text("\n".join(lines))
    return read_light(folder / "lamp.csv")


@pytest.mark.parametrize(
    "line",
    [
        lambda nm, power: f"{nm:.18e} {power:.18e}",
        lambda nm, power: f"{nm / 100:g}e2 {power}",
        lambda nm, power: f"{nm / 10:g}E+01, {power}",
        lambda nm, power: f"{nm:.2E};{power:.4E};".replace(".", ","),
        lambda nm, power: f"  {nm:.1f}   {power}".replace(".", ","),
        lambda nm, power: f'"{nm:g}","' + f'{power}"'.replace(".", ","),
        lambda nm, power: f"{nm:g} nm\t{power}",
        lambda nm, power: f",{nm:g},{power},,",
    ],
)
def test_every_line_of_a_light_is_read_however_it_is_spelled(line, tmp_path):
    lines = ["2024-05-01 gallery", "nm,power", *map(line, NM, POWER), "", "End of data"]
    nm, power = read(lines, tmp_path)
    assert nm.tolist() == NM.tolist() and power == pytest.approx(POWER / POWER.max())


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ([*PLAIN[:9], "about 470,42.5", *PLAIN[10:]], "line 10"),
        (["380,#DIV/0!", *PLAIN[1:]], "line 1"),
        ([*PLAIN[:-1], "780,n/a"], "line 41"),
        ([f"{nm:g},3,15" for nm in NM], "line 1"),
        (PLAIN[:8] + PLAIN[20:], "450 and 580"),
    ],
)
def test_a_light_with_a_hole_or_a_third_column_is_refused(lines, named, tmp_path):
    with pytest.raises(DevicelabError, match=named):
        read(lines, tmp_path)
