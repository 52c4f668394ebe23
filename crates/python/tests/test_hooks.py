"""Callbacks of every kind."""

import gc
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import opposable
import pytest

ACCESSES = "mov r0, #0x20000000; movs r1, #7; strh r1, [r0, #2]; cbz r1, 1f; ldr r2, [r0]; 1:"


def test_each_hook_gets_the_machine_and_its_event(boot):
    m, end = boot(ACCESSES)
    log = []
    m.on_code(lambda seen, address: log.append(("code", seen is m, address)), 0x1004)
    m.on_block(lambda m, address: log.append(("block", address)))
    m.on_read(lambda m, address, size: log.append(("read", m.regs.pc, address, size)))
    m.on_write(lambda m, address, size, value: log.append(("write", address, size, value)))
    m.run(until=end)
    assert log == [
        ("block", 0x1000),
        ("code", True, 0x1004),
        ("write", 0x2000_0002, 2, 7),
        ("block", 0x100A),
        ("read", 0x100A, 0x2000_0000, 4),
    ]


def test_a_hook_stops_inside_an_it_block(boot):
    m, end = boot("cmp r0, r0; itt eq; addeq r1, #1; addeq r2, #1; nop")
    m.on_code(lambda m, address: m.stop(), 0x1006, 0x1008)
    assert (m.run(until=end).reason, m.regs.pc, m.regs.r1, m.regs.r2) == ("stopped", 0x1006, 1, 0)
    assert (m.run(until=end).reason, m.regs.r2) == ("until", 1)


def test_a_hook_can_be_removed(boot):
    m, _ = boot("1: b 1b")
    seen = []
    with m.on_code(lambda m, address: seen.append("with")):
        m.step()
    once = m.on_code(lambda m, address: (seen.append("once"), once.remove()))
    m.run(max_insns=1000)
    assert seen == ["with", "once"]


@pytest.mark.parametrize("add", ["on_code", "on_block", "on_read", "on_write"])
def test_an_exception_in_a_hook_is_raised_from_run(boot, add):
    m, end = boot(ACCESSES)
    hook = getattr(m, add)(lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        m.run(until=end)
    hook.remove()
    assert (m.run(until=end).reason, m.regs.r2) == ("until", 7 << 16)


@pytest.mark.parametrize(
    "reenter", [lambda m: m.run(), lambda m: m.step(), lambda m: m.call(0x1000), lambda m: m.reset()]
)
def test_a_hook_cannot_run_its_machine(boot, reenter):
    m, end = boot("movs r0, #1")
    m.on_code(lambda m, address: reenter(m))
    with pytest.raises(opposable.BusyError, match="its own machine"):
        m.run(until=end)
    assert (m.run(until=end).reason, m.regs.r0) == ("until", 1)


def test_a_hook_can_run_another_machine(boot):
    (m, end), (other, _) = boot("nop"), boot("nop; bx lr")
    other.on_code(lambda other, address: setattr(other.regs, "r0", 9))
    m.on_code(lambda m, address: setattr(m.regs, "r0", other.call(0x1000)))
    m.run(until=end)
    assert m.regs.r0 == 9


def test_a_device_that_raises_is_asked_again(boot):
    m, end = boot("mov r0, #0x40000000; ldrb r1, [r0, #1]; str r1, [r0, #4]")
    answers, written = [KeyError(), opposable.BusError(), -2], []

    def read(m, address, size):
        assert (m.regs.pc, address, size) == (0x1004, 0x4000_0001, 1)
        answer = answers.pop(0)
        if isinstance(answer, Exception):
            raise answer
        return answer

    m.map_io(0x4000_0000, 0x1000, read=read, write=lambda m, *access: written.append(access))
    with pytest.raises(KeyError):
        m.run(until=end)
    assert m.run(until=end).reason == "fault"
    assert (m.run(until=end).reason, written) == ("until", [(0x4000_0004, 4, 0xFE)])


def test_memory_can_be_mapped_on_demand(boot):
    m, end = boot("mov r0, #0x30000000; str r0, [r0, #4]")
    m.on_unmapped(lambda m, address, size, kind: kind == "write" and m.map(address, size))
    assert (m.run(until=end).reason, m.read_u32(0x3000_0004)) == ("until", 0x3000_0000)


def test_exceptions_and_interrupts_are_reported(boot):
    m, end = boot("svc #3; 1: b 1b; handler: bx lr")
    m.map(0, 0x100)
    m.write_u32(2 * 4, end - 1)
    seen = []
    m.on_exception(lambda m, raised: seen.append((raised.kind, raised.number, m.ticks)) or True)
    m.interrupt("nmi", at=5000)
    m.run(max_insns=10_000)
    assert seen == [("svc", 3, 0), ("interrupt", 2, 5000)]


def test_a_replacement_takes_the_arguments_that_it_names(boot):
    m, end = boot("push {lr}; bl 1f; pop {pc}; 1: udf #0")
    with m.replace(end - 2, lambda m, a, b: a - b):
        assert m.call(0x1000, 2, 3) == 0xFFFF_FFFF
    with m.replace(end - 2, lambda m, a: a / 2, argtypes=["i32"], returns="f32"):
        assert m.call(0x1000, -3, returns="f32") == -1.5


def test_a_coprocessor_can_be_written_in_python(boot):
    m, end = boot("mrc p7, 1, r0, c2, c3, 4; mcr p7, 0, r0, c0, c0, 0", "cortex-r5")
    m.set_coprocessor(7, read=lambda *fields: sum(fields), write=lambda *fields: 1 / 0)
    for _ in range(3):
        with pytest.raises(ZeroDivisionError):
            m.run(until=end)
        assert (m.regs.r0, m.regs.pc) == (10, 0x1004)


def test_a_machine_that_its_hooks_refer_to_is_freed(boot):
    m, _ = boot("nop")
    m.on_code(lambda _, address, m=m: None)
    alive = weakref.ref(m)
    del m
    gc.collect()
    assert alive() is None


def test_a_timeout_does_not_wait_for_many_slow_callbacks(boot):
    m, _ = boot("mov r0, #0x40000000; 1: ldr r1, [r0]; b 1b")
    m.map_io(0x4000_0000, 4, read=lambda *_: time.sleep(0.01) or 0)
    assert m.run(timeout=0.005, max_insns=100).reason == "timeout"
    assert m.instructions == 2
    with pytest.raises(opposable.CallError, match="time limit"):
        m.call(0x1000, timeout=0.005, max_insns=100)
    m.on_code(lambda m, address: (time.sleep(0.01), m.stop()))
    assert m.run(timeout=0.005).reason == "stopped"


def test_another_thread_stops_a_run_at_its_next_callback(boot):
    m, _ = boot("1: b 1b")
    with ThreadPoolExecutor(1) as pool:
        m.on_code(lambda m, address: pool.submit(m.stop).result())
        assert (m.run(max_insns=100).reason, m.instructions) == ("stopped", 0)


def test_a_device_that_returns_nothing_is_named(boot):
    m, end = boot("mov r0, #0x40000000; ldr r1, [r0]")
    m.map_io(0x4000_0000, 4, read=lambda *_: None)
    with pytest.raises(TypeError, match="returned None for a read of 0x40000000"):
        m.run(until=end)


def test_a_device_that_is_mapped_again_frees_its_earlier_callbacks(boot):
    m, end = boot("mov r0, #0x40000000; ldr r1, [r0]")
    saved, callbacks = m.snapshot(), weakref.WeakSet()
    for number in range(3):
        m.restore(saved)

        def read(*_, number=number):
            return number

        callbacks.add(read)
        m.map_io(0x4000_0000, 4, read=read)
        m.run(until=end)
        assert (m.regs.r1, len(callbacks)) == (number, 1)
