import platform
import subprocess
from pathlib import Path

import opposable
import pytest

HAS_TRANSLATOR = (platform.system(), platform.machine()) == ("Linux", "x86_64")


@pytest.fixture(params=["jit", "interp"] if HAS_TRANSLATOR else ["interp"])
def engine(request):
    return request.param


@pytest.fixture
def boot(engine):
    """Gives a machine that is about to run some source at 0x1000, and the address after the code."""

    def boot(source, cpu="cortex-m4"):
        code = opposable.asm(source, base=0x1000)
        m = opposable.Machine(cpu, engine=engine)
        assert m.engine == engine
        m.map(0x1000, 0x1000)
        m.map(0x2000_0000, 0x2000, "rw")
        m.write(0x1000, code)
        m.regs.pc, m.regs.sp = 0x1000, 0x2000_2000
        return m, 0x1000 + len(code)

    return boot


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """The path of program.c, compiled."""
    source, image = Path(__file__).with_name("program.c"), tmp_path_factory.mktemp("guest") / "program.elf"
    flags = ["-g", "-O0", "-mthumb", "-mcpu=cortex-m3", "-nostdlib"]
    subprocess.run(["arm-none-eabi-gcc", *flags, source, "-o", image], check=True)
    return image


@pytest.fixture
def m(program, engine):
    """A machine that is about to run program.c."""
    return opposable.Machine.load(program, engine=engine)
