"""The option `ram`."""

import opposable
import pytest


def test_ram_adds_memory_with_or_without_a_board(engine):
    for board in (None, "microbit"):
        m = opposable.Machine(board=board, ram=[(0x30000000, 0x100), (0x60000000, 4)], engine=engine)
        m.write(0x30000000, opposable.asm("movs r0, #0x60; lsls r0, #24; str r0, [r0]", base=0x30000000))
        m.regs.pc = 0x30000000
        for _ in range(3):
            m.step()
        assert m.read(0x60000000, 4) == bytes([0, 0, 0, 0x60])


def test_wrong_ram_is_explained():
    with pytest.raises(TypeError, match=r"list of \(address, size\) pairs"):
        opposable.Machine(ram=(0x30000000, 0x100))
    with pytest.raises(opposable.SetupError, match="is empty"):
        opposable.Machine(ram=[(0x30000000, 0)])
