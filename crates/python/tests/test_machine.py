"""Running, registers, memory and calls."""

import pickle

import opposable
import pytest

LOOP = "1: adds r0, #1; b 1b"


def test_each_stop_has_its_reason(boot):
    m, _ = boot(LOOP)
    assert m.run(until=0x1002).reason == "until"
    assert (m.step().reason, m.regs.pc) == ("max_insns", 0x1000)
    assert (m.run(max_insns=10_000).reason, m.instructions, m.regs.r0) == ("max_insns", 10_002, 5001)
    assert m.run(timeout=0.001).reason == "timeout"
    assert boot("wfi")[0].run().reason == "asleep"
    stop = boot("mov r0, #0x30000000; ldr r0, [r0]")[0].run()
    assert (stop.reason, stop.pc, stop.address) == ("fault", 0x1004, 0x3000_0000)


def test_a_program_has_a_console_and_an_exit_status(engine):
    source = """
        .global _start
        .thumb_func
    _start: movs r0, #7; bkpt #0xab                               @ SYS_READC
        push {r0}; movs r0, #3; mov r1, sp; bkpt #0xab            @ SYS_WRITEC
        ldr r0, =0x20026; movs r1, #5; push {r0, r1}
    leave: movs r0, #0x20; mov r1, sp; bkpt #0xab                 @ SYS_EXIT_EXTENDED
    """
    m = opposable.Machine.load(opposable.asm(source, "cortex-m3", 0x8000, format="elf"), engine=engine)
    m.feed_input(b"x")
    assert m.run(until="leave").pc == m.symbol("leave") == m.symbols["leave"]
    stop = m.run()
    assert (stop.reason, stop.status, m.take_output(), m.take_output()) == ("exit", 5, b"x", b"")


def test_registers_take_signed_numbers_and_floats(boot):
    m, end = boot("adds r0, #2; vadd.f32 s2, s0, s1")
    m.regs.r0, m.regs.s0, m.regs["S1"] = -1, 1.5, 0x4000_0000
    m.run(until=end)
    assert (m.regs.r0, m.regs.c, m.regs.as_float("s2"), m.regs.s2) == (1, 1, 3.5, 0x4060_0000)
    assert dict(m.regs)["primask"] == 0


def test_the_pc_and_the_instruction_set_are_apart(boot):
    m, _ = boot(".arm; mov r0, #7", "cortex-a9")
    m.regs.pc = 0x1001
    assert (m.regs.pc, m.regs.thumb) == (0x1000, True)
    m.regs.thumb = False
    m.step()
    assert (m.regs.r0, m.regs.pc) == (7, 0x1004)


def test_the_map_can_be_read_and_changed(boot):
    m, _ = boot("nop")
    m.protect(0x1000, 0x1000, "rx")
    m.unmap(0x2000_0800, 0x1800)
    m.write(0x2000_0000, memoryview(b"\x01\x02"))
    assert m.regions == [
        opposable.Region(0x1000, 0x1000, "r-x", False),
        opposable.Region(0x2000_0000, 0x800, "rw-", False),
    ]
    assert (m.read(0x2000_0000, 3), m.read_u32(0x2000_0000)) == (b"\x01\x02\x00", 0x201)


def test_calls_pass_numbers_of_every_type_and_buffers(boot):
    assert boot("subs r0, r1; bx lr")[0].call(0x1000, 1, 3, returns="i32") == -2
    m, _ = boot("adds r0, r2; adcs r1, r3; bx lr")
    assert m.call(0x1000, 1 << 40, -1, argtypes=["u64", "i64"], returns="u64") == (1 << 40) - 1
    m, _ = boot("vcvt.f64.f32 d1, s2; vadd.f64 d0, d1; bx lr", "cortex-m7")
    assert m.call(0x1000, 0.5, 2, argtypes=["f64", "f32"], returns="f64") == 2.5
    m, buffer = boot("ldrb r1, [r1, #1]; strb r1, [r0]; bx lr")[0], bytearray(b"..")
    assert (m.call(0x1000, buffer, b"ab", returns=None), buffer) == (None, b"b.")


def test_a_call_that_does_not_return_raises(boot):
    with pytest.raises(opposable.CallError, match="did not return") as caught:
        boot(LOOP)[0].call(0x1000, max_insns=100)
    assert caught.value.stop.reason == "max_insns"


def test_a_call_that_faults_into_an_endless_handler_raises(boot):
    m, end = boot("ldr r0, [r0]; bx lr; 1: b 1b")
    m.map(0, 0x100)
    m.write_u32(3 * 4, end - 1)
    with pytest.raises(opposable.CallError, match="never returns") as caught:
        m.call(0x1000, 0x3000_0000)
    stop = pickle.loads(pickle.dumps(caught.value)).stop
    assert (stop.reason, stop.pc, stop.address) == ("fault", 0x1000, 0x3000_0000)
    assert b"opposable._" not in pickle.dumps(caught.value)


def test_an_unpredictable_instruction_warns(boot):
    m, _ = boot(".inst.w 0xf8500b04")  # ldr r0, [r0], #4
    m.regs.r0 = 0x2000_0000
    with pytest.warns(opposable.GuestWarning, match="UNPREDICTABLE") as given:
        m.step()
    assert given[0].filename == __file__


@pytest.mark.parametrize(
    "error, attempt",
    [
        (opposable.MapError, lambda m: m.map(0x1800, 0x1000)),
        (opposable.MapError, lambda m: m.map_io(0x1000, 4)),
        (opposable.MapError, lambda m: m.on_code(print, 4, 2)),
        (opposable.UnmappedError, lambda m: m.read(0x1000, 1 << 40)),
        (opposable.UnmappedError, lambda m: m.write(0, b"x")),
        (opposable.RegisterError, lambda m: m.regs.r16),
        (opposable.RegisterError, lambda m: setattr(m.regs, "eax", 1)),
        (opposable.SymbolError, lambda m: m.call("main")),
        (opposable.SetupError, lambda m: opposable.Machine("pentium")),
        (opposable.SetupError, lambda m: opposable.Machine(engine="fast")),
        (opposable.ImageError, lambda m: opposable.Machine.load(b"\x7fELF")),
        (opposable.SnapshotError, lambda m: opposable.Snapshot.from_bytes(m.snapshot().to_bytes()[:-1])),
        (opposable.SnapshotError, lambda m: m.restore(opposable.Machine("cortex-m0").snapshot())),
        (FileNotFoundError, lambda m: opposable.Snapshot.load("missing")),
        (OverflowError, lambda m: setattr(m.regs, "r0", 1 << 32)),
        (OverflowError, lambda m: m.call(0x1000, 1 << 32)),
        (TypeError, lambda m: m.on_code(0x1000, print)),
        (TypeError, lambda m: m.map_io(0, 4, write=5)),
        (TypeError, lambda m: m.replace(0x1000, None, argtypes=[])),
        (TypeError, lambda m: opposable.Machine(argv="one")),
        (TypeError, lambda m: opposable.Machine(colour="red")),
        (ValueError, lambda m: m.call(0x1000, 1, argtypes=["int"])),
        (ValueError, lambda m: m.run(timeout=-1)),
        (ValueError, lambda m: opposable.Machine(input_wait=float("nan"))),
        (ValueError, lambda m: m.interrupt("fiq")),
    ],
)
def test_bad_requests_are_typed_errors(boot, error, attempt):
    m, end = boot("movs r0, #1")
    with pytest.raises(error):
        attempt(m)
    assert (m.run(until=end).reason, m.regs.r0) == ("until", 1)
