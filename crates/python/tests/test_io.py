"""The host's access to the registers of devices."""

import opposable
import pytest

DEVICE = 0x4000_0000
# From the manuals of the AN385 and of the Cortex-M System Design Kit.
TIMER_RELOAD, UART_DATA, UART_CTRL = 0x4000_0008, 0x4000_4000, 0x4000_4008


def test_a_boards_registers_are_reached_with_their_effects(engine):
    m = opposable.Machine(board="mps2-an385", engine=engine)
    m.write_io(TIMER_RELOAD, 0x1122_3344)
    m.write_io(TIMER_RELOAD + 1, -2, size=1)
    assert (m.read_io(TIMER_RELOAD), m.peek_io(TIMER_RELOAD + 2, size=2)) == (0x1122_FE44, 0x1122)
    m.write_io(UART_CTRL, 1)
    m.write_io(UART_DATA, ord("x"))
    assert (m.take_output(), m.instructions) == (b"x", 0)
    with pytest.raises(opposable.UnmappedError):
        m.read(TIMER_RELOAD, 4)


def test_a_python_device_is_reached_between_runs_and_from_a_hook(boot):
    (m, end), log = boot("nop; nop"), []
    m.map_io(
        DEVICE, 8, read=lambda m, address, size: m.regs.pc + size, write=lambda *access: log.append(access)
    )
    m.on_read(lambda *_: pytest.fail("a hook was called"))
    m.on_code(lambda m, address: m.write_io(DEVICE + 4, m.read_io(DEVICE, 2), 2), 0x1002)
    m.write_io(DEVICE, m.read_io(DEVICE))
    assert m.run(until=end).reason == "until"
    assert log == [(m, DEVICE, 4, 0x1004), (m, DEVICE + 4, 2, 0x1004)]


@pytest.mark.parametrize("error", [KeyError, opposable.BusError])
@pytest.mark.parametrize("access", [lambda m: m.read_io(DEVICE), lambda m: m.write_io(DEVICE, 1)])
def test_a_devices_exception_comes_out_of_the_access(boot, error, access):
    def fail(*_):
        raise error

    def catch(m, address):
        with pytest.raises(error):
            access(m)
        caught.append(address)

    (m, end), caught = boot("nop; nop; nop; nop"), []
    m.map_io(DEVICE, 4, read=fail, write=fail)
    catch(m, None)
    with m.on_code(catch):
        assert (m.run(until=0x1004).reason, caught) == ("until", [None, 0x1000, 0x1002])
    with m.on_code(lambda m, address: access(m)), pytest.raises(error):
        m.run(until=end)
    assert m.run(until=end).reason == "until"


def test_a_device_can_stop_the_run_that_is_in_progress_and_no_later_one(boot):
    m, end = boot("nop; nop; nop")
    m.map_io(DEVICE, 4, write=lambda m, *_: m.stop())
    m.write_io(DEVICE, 0)
    m.on_code(lambda m, address: m.write_io(DEVICE, 0), 0x1004)
    assert (m.run(until=end).reason, m.regs.pc) == ("stopped", 0x1004)


def test_a_device_can_use_another_but_not_itself_and_cannot_run(boot):
    m, end = boot("mov r0, #0x40000000; ldr r0, [r0]")
    m.map_io(DEVICE, 4, read=lambda m, *_: m.read_io(DEVICE + 4) + 1, write=lambda m, *_: m.read_io(DEVICE))
    m.map_io(DEVICE + 4, 4, read=lambda *_: 41, write=lambda m, *_: m.step())
    assert (m.read_io(DEVICE), m.run(until=end).reason, m.regs.r0) == (42, "until", 42)
    with pytest.raises(ValueError, match="refused"):
        m.write_io(DEVICE, 0)
    with pytest.raises(opposable.BusyError):
        m.write_io(DEVICE + 4, 0)


@pytest.mark.parametrize(
    "error, attempt",
    [
        (ValueError, lambda m: m.peek_io(DEVICE)),
        (ValueError, lambda m: m.read_io(DEVICE, 3)),
        (ValueError, lambda m: m.read_io(DEVICE, 0)),
        (ValueError, lambda m: m.read_io(DEVICE + 2)),
        (ValueError, lambda m: m.write_io(DEVICE, 256, 1)),
        (ValueError, lambda m: m.write_io(DEVICE, -129, 1)),
        (OverflowError, lambda m: m.write_io(DEVICE, 1 << 32)),
        (opposable.UnmappedError, lambda m: m.read_io(0x3000_0000)),
        (opposable.UnmappedError, lambda m: m.peek_io(0x3000_0000)),
        (opposable.UnmappedError, lambda m: m.read(DEVICE, 4)),
        (opposable.UnmappedError, lambda m: m.write(DEVICE, b"x")),
    ],
)
def test_a_bad_access_does_not_reach_the_device(boot, error, attempt):
    (m, _), log = boot("nop"), []
    m.map_io(DEVICE, 8, read=lambda *access: log.append(access), write=lambda *access: log.append(access))
    with pytest.raises(error):
        attempt(m)
    assert log == []
