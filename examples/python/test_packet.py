"""Unit tests of C functions, run as they were compiled for the target: `pytest examples/python`."""

import zlib
from pathlib import Path

import firmware
import opposable
import pytest


@pytest.fixture(scope="session")
def program(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return firmware.build(tmp_path_factory.mktemp("firmware"))


@pytest.fixture
def m(program: Path) -> opposable.Machine:
    return opposable.Machine.load(program)


@pytest.mark.parametrize("data", [b"", b"123456789", bytes(range(256))])
def test_crc32_agrees_with_zlib(m: opposable.Machine, data: bytes) -> None:
    assert m.call("crc32", data, len(data)) == zlib.crc32(data)


def test_half_the_scale_is_half_the_reference(m: opposable.Machine) -> None:
    assert m.call("volts", 2048, 3.0, argtypes=["u32", "f32"], returns="f32") == 1.5


def test_a_packet_is_acknowledged(m: opposable.Machine) -> None:
    sent: list[int] = []
    m.replace("transmit", lambda m, byte: sent.append(byte))
    assert m.call("handle", b"OPa.", 4) == 1
    assert m.call("handle", b"nope", 4, returns="i32") == -1
    assert (bytes(sent), m.read_u32(m.symbol("accepted"))) == (b"a", 1)


def test_transmit_waits_until_the_uart_is_ready(m: opposable.Machine) -> None:
    statuses, sent = [0, 0, 1], []
    m.map_io(
        0x4000_0000,
        8,
        read=lambda m, address, size: statuses.pop(0),
        write=lambda m, address, size, value: sent.append(value),
    )
    m.call("transmit", 0x55)
    assert (statuses, sent) == ([], [0x55])


def test_coverage_shows_that_a_refused_packet_is_not_acknowledged(
    m: opposable.Machine, tmp_path: Path
) -> None:
    with m.coverage(tmp_path / "packet.lcov"):
        m.call("handle", b"nope", 4)
    assert {"FNDA:1,handle", "FNDA:0,transmit"} <= set((tmp_path / "packet.lcov").read_text().split())


def test_the_bug_is_placed_in_the_source(m: opposable.Machine) -> None:
    with pytest.raises(opposable.CallError) as caught:
        m.call("handle", b"OP!.", 4)
    frame = caught.value.stop.backtrace[0]
    assert (frame.function, frame.line) == ("handle", 29)
