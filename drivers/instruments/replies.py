"""How one exchange fails. Drivers deal with these, so their callers never see them."""


class Silence(Exception):
    """Nothing came in time."""


class Garbled(Exception):
    """What came is not an answer to the request."""


class Damaged(Garbled):
    """The answer has the right shape, but a field or its checksum holds what it cannot."""
