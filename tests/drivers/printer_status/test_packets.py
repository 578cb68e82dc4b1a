from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.printer_status.packets import INIT, Packet, PacketError, answer_to, split_packet

byte = st.integers(0, 255)
packets = st.builds(Packet, byte, st.binary(max_size=300), byte, byte)


@given(st.lists(packets, max_size=4), st.integers(1, 70))
def test_packets_come_back_however_they_are_cut(sent, step):
    wire, waiting, found = b"".join(map(bytes, sent)), b"", []
    for start in range(0, len(wire), step):
        packet, waiting = split_packet(waiting + wire[start : start + step])
        while packet:
            found.append(packet)
            packet, waiting = split_packet(waiting)
    assert (found, waiting) == (sent, b"")


@given(st.binary(max_size=3), st.binary(max_size=40))
def test_noise_is_split_without_loss_or_refused(start, noise):
    wire = start.ljust(3, b"\0") + noise
    with suppress(PacketError):
        packet, rest = split_packet(wire)
        assert len(bytes(packet or b"")) + len(rest) == len(wire)


@pytest.mark.parametrize("payload", [b"\x80\x01", b"\x80", b"\x7f\x02\x02\x80"])
def test_a_refusal_is_not_an_answer(payload):
    with pytest.raises(PacketError):
        answer_to(INIT, Packet(0, payload))
