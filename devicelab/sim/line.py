"""The serial cable to an instrument, and what goes wrong on it."""

from dataclasses import dataclass

import numpy as np

from devicelab.sim.faults import Faults
from devicelab.sim.instrument import Instrument
from drivers.clock import Clock

_UNPLUGGED_S = (20.0, 60.0)
_POWERED_OFF_S = (4.0, 12.0)
_LATE_S = (19.0, 28.0)  # past every time-out that the protocols suggest
_AT_ONCE = 0.7  # a strike that is due may wait, so that it hits other answers than spectra too
_NOISE = b"\x00\x7f\x80\xa5\xf8\xfe\xff#%&~gqz"


@dataclass(frozen=True, slots=True)
class Answer:
    data: bytes
    ready_at_s: float  # when its first byte leaves
    late_s: float = 0.0  # how much of the wait for it is a fault's doing


class Line:
    def __init__(self, instrument: Instrument, clock: Clock, faults: Faults) -> None:
        self.unplugs = 0  # a port that was open at one stays dead
        self._instrument = instrument
        self._clock = clock
        self._faults = faults

    @property
    def is_unplugged(self) -> bool:
        until_s = self._instrument.state.unplugged_until_s
        return self._faults.lasts("unplug") and self._clock.now() < until_s

    def requests(self, data: bytes, baud_rate: int) -> list[bytes]:
        """The requests that the instrument makes of `data`, sent at that rate."""
        state = self._instrument.state
        is_garbled = baud_rate != state.baud_rate and not self._instrument.FINDS_THE_RATE
        if is_garbled or self._clock.now() < state.powered_at_s:
            return []
        return [] if self.is_unplugged else self._instrument.requests(data)

    def exchange(self, request: bytes) -> Answer | None:
        instrument = self._instrument
        if chance := self._faults.strike("power-cycle"):
            off_s = chance.uniform(*_POWERED_OFF_S)
            instrument.power_cycle(off_s)
            return Answer(instrument.GREETING, instrument.state.powered_at_s, off_s)
        baud_rate = instrument.state.baud_rate
        data = instrument.answer(self._damaged(request, is_request=True))
        if chance := self._faults.strike("unplug"):
            with instrument.working() as state:
                state.unplugged_until_s = self._clock.now() + chance.uniform(*_UNPLUGGED_S)
            self.unplugs += 1
            return None
        if instrument.state.baud_rate != baud_rate:
            return None  # a change of rate is answered at the new rate, and so is lost
        if chance := self._strike_soon("timeout"):
            return self._lost_or_late(data, chance)
        if chance := self._strike_soon("garbled-reply"):
            return Answer(_garbled(data, chance), instrument.state.ready_at_s)
        return Answer(self._damaged(data, is_request=False), instrument.state.ready_at_s)

    def _strike_soon(self, name: str) -> np.random.Generator | None:
        if self._faults.due(name) and self._faults.toss().random() < _AT_ONCE:
            return self._faults.strike(name)
        return None

    def _lost_or_late(self, data: bytes, chance: np.random.Generator) -> Answer | None:
        if self._faults.strikes("timeout") % 2:
            return None
        late_s = chance.uniform(*_LATE_S)
        with self._instrument.working() as state:
            state.ready_at_s += late_s
        return Answer(data, state.ready_at_s, late_s)

    def _damaged(self, line: bytes, *, is_request: bool) -> bytes:
        """Damage a digit of the line if that fault is due. Spectra and requests take turns."""
        instrument, name = self._instrument, "damaged-digit"
        if not self._faults.due(name):
            return line
        strikes = self._faults.strikes(name)
        if is_request != (instrument.CAN_DAMAGE_REQUESTS and strikes % 2 == 1):
            return line
        damage = instrument.with_damaged_request if is_request else instrument.with_damaged_spectrum
        if (damaged := damage(line, self._faults.chance(name, strikes + 1))) is None:
            return line
        self._faults.strike(name)
        return damaged


def _garbled(data: bytes, chance: np.random.Generator) -> bytes:
    body = data.removesuffix(b"\r\n")
    end, place = data[len(body) :], int(chance.integers(len(body)))
    if chance.random() < 0.5:
        return body[: max(place, 1)] + (end if chance.random() < 0.5 else b"")
    noise = bytes(chance.choice(list(_NOISE), chance.integers(1, 7)).tolist())
    return body[:place] + noise + body[place + len(noise) :] + end
