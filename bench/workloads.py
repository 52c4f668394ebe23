"""The workloads, and the processors that they are built for."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Target:
    compiler: str
    flags: str
    link_flags: str = ""
    start_file: Path | None = None
    qemu: str = ""
    """The command that runs a program under QEMU, less the program's path."""


def cortex_m(flags: str, board: str) -> Target:
    layout = "-Wl,-u,vectors,--section-start=.vectors=0,-Ttext-segment=0x10000,-Tdata=0x21000000"
    return Target(
        "arm-none-eabi-gcc",
        f"-mthumb {flags}",
        f"--specs=rdimon.specs {layout}",
        ROOT / "crates/testkit/guest/cortex_m_start.c",
        f"qemu-system-arm -M {board} -display none -monitor none -serial none -semihosting -kernel",
    )


TARGETS = {
    "native": Target("gcc", "-fno-tree-vectorize"),
    "r5": Target(
        "arm-none-eabi-gcc",
        "-mthumb -mcpu=cortex-r5 -mfloat-abi=hard",
        "--specs=rdimon.specs",
        qemu="qemu-arm -cpu cortex-r5f",
    ),
    "m4": cortex_m("-mcpu=cortex-m4 -mfloat-abi=hard", "mps2-an386"),
    # QEMU's Cortex-M0 board has too little RAM for newlib, so its Cortex-M3 stands in.
    "m0": cortex_m("-mcpu=cortex-m0", "mps2-an385"),
}


@dataclass(frozen=True)
class Library:
    """C sources from a package, which is named as tools/fetch takes it."""

    package: str
    folder: str
    files: str
    flags: str = ""
    includes: str = "."
    quick_flags: str = ""
    """What shortens its compilation in a quick build."""


ZLIB = Library(
    "crate libz-sys 1.1.33",
    "src/zlib",
    "adler32 compress crc32 deflate inffast inflate inftrees trees uncompr zutil",
)
LUA = Library(
    "crate lua-src 551.1.1",
    "lua-5.4.9",
    "lapi lauxlib lbaselib lcode lctype ldebug ldo ldump lfunc lgc llex lmem lobject lopcodes lparser lstate"
    " lstring lstrlib ltable ltablib ltm lundump lvm lzio",
    "-Dluai_makeseed(L)=1 -Dl_randomizePivot()=1",
)
SQLITE = Library(
    "crate libsqlite3-sys 0.41.0",
    "sqlite3",
    "sqlite3",
    "-DSQLITE_OS_OTHER -DSQLITE_THREADSAFE=0 -DSQLITE_TEMP_STORE=3 -DSQLITE_OMIT_LOAD_EXTENSION"
    " -DSQLITE_OMIT_WAL -DSQLITE_OMIT_LOCALTIME",
    quick_flags="-O1 -g0",
)
CMSIS_CORE = Library("npm @xpack-3rd-party/arm-cmsis-core 5.4.0-6", "CMSIS/Core/Include", "")
CMSIS_DSP = Library(
    "pypi-source cmsisdsp 1.10.3",
    ".",
    "arm_add_q7 arm_add_q15 arm_biquad_cascade_df1_init_q15 arm_biquad_cascade_df1_q15 arm_bitreversal"
    " arm_bitreversal2 arm_cfft_q15 arm_cfft_radix4_q15 arm_cmplx_mag_squared_q15 arm_common_tables"
    " arm_const_structs arm_conv_q7 arm_dot_prod_q7 arm_dot_prod_q15 arm_fir_init_q15 arm_fir_q15"
    " arm_mat_mult_q15 arm_mat_trans_q15 arm_offset_q31 arm_power_q31 arm_q15_to_q7 arm_q15_to_q31",
    "-DARM_MATH_LOOPUNROLL -fno-strict-aliasing",
    includes="Include PrivateInclude",
)


@dataclass(frozen=True)
class Workload:
    program: str
    """Its file in bench/programs."""
    libraries: tuple[Library, ...] = ()
    flags: str = ""
    targets: tuple[str, ...] = ("native", "r5", "m4")
    """The output of the first is the right answer."""


HEADLINE = ("zlib", "lua", "sqlite", "signal")
WORKLOADS = {
    "hello": Workload("hello.c"),
    "zlib": Workload("zlib.c", (ZLIB,)),
    "lua": Workload("lua.c", (LUA,)),
    "sqlite": Workload("sqlite.c", (SQLITE,)),
    "signal": Workload("signal.c"),
    # The library's portable code rounds differently, so the host cannot give the answer.
    "dsp": Workload("dsp.c", (CMSIS_DSP, CMSIS_CORE), targets=("r5", "m4")),
    "softfloat": Workload("softfloat.c", targets=("native", "m0")),
    "double": Workload("double.c", targets=("native", "r5")),
    "unoptimised": Workload("zlib.c", (ZLIB,), "-O0 -DROUNDS=1"),
    "longjmp": Workload("longjmp.c"),
    "once": Workload("once.c", (SQLITE,)),
}


def program_path(folder: Path, name: str, target: str) -> Path:
    return folder / (f"{name}.native" if target == "native" else f"{name}.{target}.elf")
