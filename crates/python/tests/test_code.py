"""Assembling and disassembling. The bytes are those of GNU as."""

import pickle

import opposable
import pytest


def test_code_is_assembled_for_its_address():
    assert opposable.asm("bgt.w 0x2400", cpu="cortex-m3", base=0x2000).hex() == "00f3fe81"
    assert opposable.asm("bl far", base=0x1000, symbols={"far": 0x1008}).hex() == "00f002f8"
    assert opposable.asm("bx lr", arm=True).hex() == "1eff2fe1"


def test_an_error_gives_its_place():
    with pytest.raises(opposable.AsmError, match="0x101") as caught:
        opposable.asm("nop\n  adc r0, r1, #0x101")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.line, copy.column, str(copy)) == (2, 15, str(caught.value))


def test_an_instruction_that_the_cpu_lacks_is_refused():
    with pytest.raises(opposable.AsmError):
        opposable.asm("sdiv r0, r1, r2", cpu="cortex-m0")
    [insn] = opposable.disasm(bytes.fromhex("91fbf2f0"), cpu="Cortex-M0")
    assert (insn.verdict, insn.size) == ("undefined", 4)
    for tool, source in [(opposable.asm, "nop"), (opposable.disasm, b"")]:
        with pytest.raises(opposable.SetupError, match="cortex-m99"):
            tool(source, cpu="cortex-m99")


def test_an_instruction_has_its_facts():
    add, load, branch = opposable.disasm(bytearray.fromhex("01eb0302 14f8020b fde7"), base=0x1000)
    assert (add.address, add.bytes.hex(), add.text) == (0x1000, "01eb0302", "add.w r2, r1, r3")
    assert (add.mnemonic, add.operands, add.verdict, add.reason) == ("add.w", "r2, r1, r3", "ok", None)
    assert (add.reads, add.writes, add.flow, add.target, add.memory) == (
        ["r1", "r3"],
        ["r2"],
        "next",
        None,
        None,
    )
    assert (load.memory.reads, load.memory.writes, load.memory.size) == (True, False, 1)
    assert (branch.flow, branch.target) == ("jump", 0x1006)


def test_it_state_is_carried_only_when_asked_for():
    [it] = opposable.disasm(bytes.fromhex("48bf0531"), count=1)
    assert opposable.disasm(b"\x05\x31")[0].text == "adds r1, #5"
    assert opposable.disasm(b"\x05\x31", it_state=it.next_it_state)[0].text == "addmi r1, #5"


def test_a_number_is_not_taken_for_bytes():
    with pytest.raises(TypeError):
        opposable.disasm(4)
