"""Generated chips. Addresses and bits are those of RM0090."""

import pickle

import opposable
import pytest

RCC_CR, RCC_CFGR = 0x4002_3800, 0x4002_3808
HSION, HSEON, SW_HSE = 1, 1 << 16, 1


def spinning(engine, **options):
    m = opposable.Machine(chip="stm32f407vgt6", engine=engine, **options)
    m.write(0x2000_0000, opposable.asm("b ."))
    m.regs.pc = 0x2000_0000
    return m


def nanoseconds_of(m, instructions):
    start = m.ticks
    m.run(max_insns=instructions)
    return (m.ticks - start) * 1_000_000_000 // m.clock_hz


@pytest.mark.parametrize("options, hertz", [({}, 8_000_000), ({"crystal_hz": 25_000_000}, 25_000_000)])
def test_the_processor_runs_from_the_crystal_once_it_is_chosen(engine, options, hertz):
    m = spinning(engine, **options)
    m.write_io(RCC_CR, HSION | HSEON)
    assert nanoseconds_of(m, 16_000) == 1_000_000
    m.write_io(RCC_CFGR, SW_HSE)
    m.restore(pickle.loads(pickle.dumps(m.snapshot())))
    m.run(max_insns=100)
    assert nanoseconds_of(m, hertz // 1000) == 1_000_000


def test_an_unknown_part_gets_the_nearest_names():
    with pytest.raises(opposable.Error, match="STM32F407VG"):
        opposable.Machine(chip="STM32F407VX")
