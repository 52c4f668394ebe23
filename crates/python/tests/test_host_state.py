"""The package shares its process: signal handlers and masks, the floating-point mode, small stacks, and fork.

Each test runs in a process of its own, since it changes that process for good.
"""

import signal
import subprocess
import sys
import textwrap

import pytest
from conftest import HAS_TRANSLATOR

pytestmark = pytest.mark.skipif(
    not HAS_TRANSLATOR, reason="the tests use x86-64 Linux's signals and C library"
)

PRELUDE = """
import ctypes, faulthandler, os, pickle, resource, signal, struct, sys, threading
import opposable

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
libc, libm = ctypes.CDLL(None), ctypes.CDLL("libm.so.6")
FAULTS = {signal.SIGSEGV, signal.SIGFPE}

def boot(source):
    m = opposable.Machine("cortex-m4", engine=sys.argv[1])
    m.map(0x1000, 0x1000)
    m.write(0x1000, opposable.asm(source, cpu="cortex-m4", base=0x1000))
    return m

def faulting():
    '''A machine whose translated code raises SIGFPE by flushing to zero, and SIGSEGV by reading a device.'''
    m = boot('''nop; mov r1, #0x01000000; vmsr fpscr, r1; vmov.f32 s0, #1.0; vmov.f32 s1, #0.625; movw r0, #3000
        1: vmul.f32 s0, s0, s1; subs r0, #1; bne 1b
        vmov r0, s0; mov r1, #0x40000000; ldr r1, [r1]; add r0, r1; bx lr''')
    m.map_io(0x4000_0000, 4, read=lambda m, address, size: 7)
    return m

def run(m=None):
    assert (m or faulting()).call(0x1000) == 7

def blocked():
    return signal.pthread_sigmask(signal.SIG_BLOCK, [])

def mxcsr(new=None):
    environment = (ctypes.c_uint32 * 8)()
    libm.fegetenv(environment)
    old = environment[7]
    if new is not None:
        environment[7] = new
        libm.fesetenv(environment)
    return old
"""


@pytest.fixture
def script(engine, tmp_path):
    """Runs some source after the prelude, and checks how it ends."""

    def script(source, *arguments, status=0):
        command = [sys.executable, "-c", PRELUDE + textwrap.dedent(source), engine, *map(str, arguments)]
        ran = subprocess.run(command, check=False, capture_output=True, text=True, timeout=300, cwd=tmp_path)
        assert ran.returncode == status, ran.stderr
        return ran

    return script


@pytest.mark.parametrize("name", ["SIGSEGV", "SIGFPE"])
def test_a_handler_set_at_any_time_gets_the_signals_that_are_sent_and_no_others(script, name):
    script(f"""
        got, m = [], faulting()
        for round in range(40):
            signal.signal(signal.{name}, lambda *_, round=round: got.append(round))
            run(m), run()
            signal.raise_signal(signal.{name})
            signal.signal(signal.{name}, signal.SIG_IGN)
            run()
            signal.raise_signal(signal.{name})
            signal.signal(signal.{name}, signal.SIG_DFL)
            run()
        assert got == list(range(40)), got
    """)


@pytest.mark.parametrize(
    "change", ["faulthandler.enable()", "signal.pthread_sigmask(signal.SIG_BLOCK, FAULTS)"]
)
def test_a_hook_may_change_handlers_and_the_mask(script, change):
    ran = script(f"""
        m = faulting()
        m.on_code(lambda m, address: {change}, 0x1000)
        run(m)
    """)
    assert ran.stderr == ""


@pytest.mark.parametrize("crash", ["ctypes.string_at(0)", "signal.raise_signal(signal.SIGSEGV)"])
@pytest.mark.parametrize(
    ("history", "reports"),
    [
        ("run()", 0),
        ("faulthandler.enable(); run()", 1),
        ("run(); faulthandler.enable()", 1),
        ("run(); faulthandler.enable(); run()", 1),
        ("run(); faulthandler.enable(); run(); faulthandler.disable()", 0),
        ("faulthandler.enable(); run(); faulthandler.disable(); run()", 0),
        ("run(); faulthandler.enable(); run(); faulthandler.disable(); faulthandler.enable()", 1),
    ],
)
def test_a_crash_of_the_host_ends_as_it_would_without_us(script, history, reports, crash):
    ran = script(f"{history}; {crash}", status=-signal.SIGSEGV)
    assert ran.stderr.count("Fatal Python error") == reports


def test_blocked_signals_stay_blocked_and_pending(script):
    script("""
        m = faulting()
        run(m)
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        mask = blocked()
        signal.raise_signal(signal.SIGSEGV)
        os.kill(os.getpid(), signal.SIGFPE)
        run(m), run()
        assert (blocked(), signal.sigpending()) == (mask, FAULTS)

        outer = faulting()
        outer.on_code(lambda m, address: run(), 0x1000)
        run(outer)
        outer.on_code(lambda m, address: 1 / 0, 0x1002)
        try:
            run(outer)
        except ZeroDivisionError:
            pass
        assert (blocked(), signal.sigpending()) == (mask, FAULTS)
    """)


def test_an_alternate_stack_is_used_and_left_alone(script):
    script("""
        memory = ctypes.create_string_buffer(32 << 10)
        stack, after = (ctypes.c_size_t * 3)(ctypes.addressof(memory), 0, len(memory)), (ctypes.c_size_t * 3)()
        assert libc.sigaltstack(stack, None) == 0
        run()
        libc.sigaltstack(None, after)
        assert list(after) == list(stack)
    """)


# Flush-to-zero with denormals-are-zero, three ways of rounding, and every exception but inexact unmasked.
@pytest.mark.parametrize("mode", [0x9FC0, 0x3F80, 0x5F80, 0x7F80, 0x1000], ids=hex)
@pytest.mark.parametrize("when", ["before", "in a hook"])
def test_the_hosts_floating_point_mode_and_the_guests_do_not_mix(script, mode, when):
    script(f"""
        m = boot('''vmov.f32 s2, #1.0; vmov.f32 s3, #3.0; movw r3, #3000
            1: vdiv.f32 s4, s2, s3; nop; vmov s0, s1, r0, r1; vdiv.f32 s5, s0, s1; vadd.f32 s6, s0, s1
            subs r3, #1; bne 1b; vmov r0, r1, s5, s6; bx lr''')
        seen = set()

        def hook(m, address):
            seen.add(mxcsr({mode} if {when != "before"} else None) & ~0x3F)

        if {when == "before"}:
            mxcsr({mode})
        m.on_code(hook, 0x1010)
        # The quotient and the sum, by IEEE 754.
        for a, b, (quotient, total) in [
            (0x0100_0000, 0x0040_0000, (0x4080_0000, 0x0120_0000)),
            (0x3F80_0000, 0x4040_0000, (0x3EAA_AAAB, 0x4080_0000)),
            (0x3F80_0000, 0x41C8_0000, (0x3D23_D70A, 0x41D0_0000)),
            (0x3F80_0000, 0x0000_0000, (0x7F80_0000, 0x3F80_0000)),
            (0x0000_0000, 0x0000_0000, (0x7FC0_0000, 0x0000_0000)),
        ]:
            assert m.call(0x1000, a, b, returns="u64") == total << 32 | quotient, (hex(a), hex(b))
            seen = seen if {when == "before"} else seen - {{0x1F80}}
            assert (seen, mxcsr() & ~0x3F) == ({{{mode}}}, {mode})
        run()
        assert opposable.asm(".float 0.04, 0.1, 1e-40") == struct.pack("<3I", 0x3D23_D70A, 0x3DCC_CCCD, 0x116C2)
    """)


def test_denormal_arguments_and_results_survive_flush_to_zero(script):
    script("""
        m, tiny = boot("vmov r0, s0; bx lr"), 2.0**-140
        mxcsr(0x9FC0)
        bits, result = (m.call(0x1000, tiny, argtypes=["f32"], returns=kind) for kind in ["u32", "f32"])
        assert (bits, struct.pack("d", result)) == (1 << 9, struct.pack("d", tiny))
    """)


def test_the_hosts_exception_flags_are_neither_cleared_nor_raised(script):
    script("""
        INVALID, DIVISION_BY_ZERO = 1, 4
        m = boot("movw r0, #3000; vmov.f32 s0, #1.0; 1: vdiv.f32 s2, s0, s1; subs r0, #1; bne 1b; bx lr")
        mxcsr(0x1F80 | INVALID)
        m.call(0x1000)
        assert mxcsr() & (INVALID | DIVISION_BY_ZERO) == INVALID
    """)


@pytest.mark.parametrize("kib", [32, 64, 112, 256])
def test_everything_works_on_a_small_stack(script, program, kib):
    ran = script(
        f"""
        def work():
            m = faulting()
            m.on_code(lambda m, address: m.regs.r0)
            run(m)
            m.restore(pickle.loads(pickle.dumps(m.snapshot())))
            stuck = opposable.Machine(board="mps2-an386", engine=sys.argv[1])
            stuck.write(0, opposable.asm(".word 0x20001000, 0x11, 0, 0x13; udf #0; b ."))
            stuck.reset()
            assert stuck.run().reason == "fault"
            m = opposable.Machine.load(sys.argv[2], engine=sys.argv[1])
            with m.trace("trace"), m.coverage("coverage"), m.profile("profile.svg"):
                m.run(max_insns=20)
            assert str(m.backtrace())
            assert len([str(found) for found in opposable.disasm(bytes(range(256)))]) > 60
            for endless in [".word " + "(" * 100_000, ".macro again; again; .endm; again"]:
                try:
                    opposable.asm(endless)
                except opposable.AsmError:
                    print("refused")

        threading.stack_size({kib} << 10)
        threading.Thread(target=work).start()
        """,
        program,
    )
    assert ran.stdout.split() == ["refused"] * 2, ran.stderr


@pytest.mark.parametrize("callback", ["hook", "device"])
def test_a_callback_may_fork(script, callback):
    script(f"""
        m = boot('''movs r0, #0; movw r2, #5000; mov r3, #0x40000000
            1: ldr r1, [r3]; nop; bl 2f; subs r2, #1; bne 1b; b 3f
            .org 0x100; 2: adds r0, #1; bx lr; 3: nop''')
        parent, (wait, wake), calls = os.getpid(), os.pipe(), []

        def fork(m, *_):
            calls.append(None)
            if len(calls) == 3000 and os.fork() == 0:
                # The parent rewrites its code, and translates it again, before the child goes on.
                os.read(wait, 1)
            elif len(calls) == 3000:
                m.write(0x1100, opposable.asm("adds r0, #2"))
            return 0

        m.map_io(0x4000_0000, 4, read=fork if {callback == "device"} else lambda *_: 0)
        if {callback == "hook"}:
            m.on_code(fork, 0x100C)

        def count():
            m.regs.pc = 0x1000
            assert m.run(until=0x1104, timeout=100).reason == "until"
            return m.regs.r0

        first = count()
        if os.getpid() != parent:
            os._exit((first, count()) != (5000, 5000))
        os.write(wake, b".")
        assert (os.wait()[1], first, count()) == (0, 2999 + 2 * 2001, 10_000)
    """)


def test_unmapped_memory_is_given_back_and_comes_back_as_zeros(script):
    script("""
        def resident_mib():
            with open("/proc/self/statm") as statm:
                return int(statm.read().split()[1]) >> 8

        m, before = boot("nop"), resident_mib()
        for size, step in [(1 << 20, 1 << 20), (1000, 1 << 18)]:
            for address in range(1 << 28, 2 << 28, step):
                m.map(address, size)
                m.write(address, b"x" * size)
                m.unmap(address, size)
        assert resident_mib() - before < 30
        m.map(1 << 28, 1 << 20)
        assert m.read(1 << 28, 1 << 20) == bytes(1 << 20)
    """)


def test_more_machines_than_there_are_mappings_for_fall_back_to_the_interpreter(script):
    script("""
        import mmap, warnings
        warnings.simplefilter("ignore")
        # Linux usually allows 65,530.
        hoard = [mmap.mmap(-1, 4096) for _ in range(55_000)]
        code, machines = opposable.asm("1: str r0, [r1]; subs r0, #1; bne 1b; bx lr"), []
        for _ in range(2000):
            m = opposable.Machine("cortex-m4", engine=sys.argv[1])
            m.map(0x1000, 0x1000), m.map(0x2000_0000, 0x1000)
            m.write(0x1000, code)
            m.call(0x1000, 100, 0x2000_0000)
            machines.append(m)
        assert {m.read_u32(0x2000_0000) for m in machines} == {1}
        machines.clear()
        assert boot("nop").engine == sys.argv[1]
    """)
