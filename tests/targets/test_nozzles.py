import pytest

from targets.layout import Grid
from targets.nozzles import NozzlePattern


@pytest.mark.parametrize("inks", range(1, 13))
def test_every_ink_is_in_a_bank_and_no_cell_serves_twice(inks):
    banks = list(NozzlePattern(47, 94, 3).banks(Grid(15, 17), inks, 720))
    assert [head for bank in banks for head in bank.heads] == list(range(inks))
    spots = [spot for bank in banks for spot in bank.spots_mm + bank.own_spots_mm]
    assert len({(round(x / 7), round(y / 7)) for x, y in spots}) == len(spots)
