"""Reads ST's names and reset values of registers from the crates stm32f4 and its kin, which svd2rust has written."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from . import sources

# The module that describes a part, where it is not named after the part's line.
MODULES = [
    ("C0[59]", "c071"),
    ("F0.(.)", r"f0x\1"),
    ("F105", "f107"),
    ("F2.(.)", r"f21\1"),
    ("F318", "f301"),
    ("F328|F358|F398", "f303"),
    ("F334", "f3x4"),
    ("F378", "f373"),
    ("F41([57])", r"f40\1"),
    ("F423", "f413"),
    ("F43(.)", r"f42\1"),
    ("F479", "f469"),
    ("F768", "f769"),
    ("H7([45])3", r"h7\g<1>3v"),
    ("H7([45][57])", r"h7\1cm7"),
    ("H7([RS])", r"h7\1"),
    ("L0.(.)", r"l0x\1"),
    ("L4[12]2", "l412"),
    ("L4[PQ]", "l4p5"),
    ("L4[RS]5", "l4r5"),
    ("L4[RS]", "l4r9"),
    ("L4.(.)", r"l4x\1"),
    ("....", r"\g<0>"),
]
# The letters of svd2rust's writers, and ours.
WRITERS = {"1C": "c", "0C": "z", "1S": "s", "1T": "t"}

DOC = r"(?:\s*///.*\n)*\s*#\[inline\(always\)\]\s*"
ACCESSOR = re.compile(
    rf"///(0x[0-9a-f]+)(?:\.\.(0x[0-9a-f]+))? .*\n{DOC}pub const fn (\w+)\(\s*&self,?\s*(n: usize)?,?\s*\)"
    r"\s*->\s*&(\w+)\s*\{([^}]*)\}"
)
FIELD = re.compile(rf"///Bits? (\d+)(?::(\d+))?\b.*\n{DOC}pub fn (\w+)\(\s*&(mut )?self,?\s*\)\s*->\s*(\w+)")


@dataclass(frozen=True)
class Field:
    name: str
    lowest_bit: int
    width: int
    # See crates/chips/tables/README.md.
    access: str


@dataclass(frozen=True)
class Register:
    name: str
    address: int
    size: int
    reset: int
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class Module:
    path: Path
    parent: "Module | None" = field(default=None, compare=False)

    @property
    def text(self) -> str:
        return read(self.path)

    def find(self, name: str) -> tuple["Module", str]:
        """Follows re-exports. Returns a submodule and an empty string, or an item's module and its name there."""
        own, imported = items(self.path)
        if name in own:
            return Module(own[name], self), ""
        if name not in imported:
            return self, name
        module, (*path, last) = self, imported[name].split("::")
        for step in path:
            if step == "crate":
                while module.parent:
                    module = module.parent
            elif step == "super":
                module = module.parent or module
            elif step != "self":
                module = module.find(step)[0]
        return module.find(last)


@functools.cache
def read(path: Path) -> str:
    return path.read_text()


@functools.cache
def items(path: Path) -> tuple[dict[str, Path], dict[str, str]]:
    """The files of a module's submodules, and the paths of what it re-exports."""
    folder = path.parent if path.name in ("mod.rs", "lib.rs") else path.with_suffix("")
    own = {}
    for given, name in re.findall(r'(?:#\[path = "(.*)"\]\s*)?pub mod (\w+);', read(path)):
        beside = folder / f"{name}.rs"
        own[name] = (
            (path.parent / given).resolve()
            if given
            else beside
            if beside.exists()
            else folder / name / "mod.rs"
        )
    uses = re.findall(r"pub use ([\w:]+)(?:\s+as (\w+))?;", read(path))
    return own, {alias or target.rpartition("::")[2]: target for target, alias in uses}


def module_name(part: str) -> str:
    short = part.removeprefix("STM32")
    found = next(match.expand(name) for pattern, name in MODULES if (match := re.match(pattern, short)))
    return "stm32" + found.lower()


@functools.cache
def peripherals(module: str) -> dict[str, list[Register]]:
    device = Module(sources.crate(module[:7], "0.16.0") / "src/lib.rs").find(module)[0]
    declared = re.findall(
        r"pub type (\w+) =\s*crate::Periph<(\w+)::RegisterBlock, (0x[0-9a-f_]+)>", device.text
    )
    return {
        name: [replace(r, address=r.address + int(base, 16)) for r in block(device.find(inner)[0])]
        for name, inner, base in declared
    }


@functools.cache
def block(module: Module) -> list[Register]:
    """The registers of a peripheral or a cluster, with offsets for addresses."""
    registers = []
    for name, offset, kind in members(module.text):
        owner, kind = module.find(kind)
        if found := re.search(rf"pub type {kind} =\s*crate::Reg<\s*(\w+)::", owner.text):
            registers.append(Register(name, offset, *register(owner.find(found[1])[0])))
        else:
            assert owner != module, f"{module.path} does not say what {kind} is"
            registers += [
                replace(r, name=f"{name}.{r.name}", address=offset + r.address) for r in block(owner)
            ]
    return registers


def members(text: str) -> Iterator[tuple[str, int, str]]:
    """The name, the offset and the type of each. An array's elements are numbered from 0, unless they have names."""
    for start, end, name, index, kind, body in ACCESSOR.findall(text):
        offset = int(start, 16)
        if not index:
            yield name.upper().strip("_"), offset, kind
        elif f"self.{name}(0)" not in text:
            length = re.search(r"\[\(\); (\d+)\]", body) or re.search(rf"\b{name}: \[\w+; (\d+)\]", text)
            assert length, name
            count, stride = int(length[1]), re.search(r"add\((\d+) \* n\)", body)
            step = int(stride[1]) if stride else (int(end or start, 16) - offset) // count
            yield from ((f"{name.upper()}{n}", offset + n * step, kind) for n in range(count))


@functools.cache
def register(module: Module) -> tuple[int, int, tuple[Field, ...]]:
    """Its size, its reset value and its fields."""
    text = module.text
    access: dict[tuple[str, int, int], str] = {}
    for lowest, highest, name, writes, kind in FIELD.findall(text):
        key = name.upper().strip("_"), int(lowest), int(highest or lowest) - int(lowest) + 1
        access[key] = writer(module, kind, is_readable=key in access) if writes else "r"
    reset = re.search(r"const RESET_VALUE: \w+ = (\w+);", text)
    size = int(re.findall(r"RegisterSpec\s+for \w+\s*\{\s*type Ux = u(\d+);", text)[0]) // 8
    fields = sorted((Field(*key, letter) for key, letter in access.items()), key=lambda it: it.lowest_bit)
    return size, int(reset[1], 0) if reset else 0, tuple(fields)


def writer(module: Module, kind: str, is_readable: bool) -> str:
    owner, kind = module.find(kind)
    effect = re.search(rf"pub type {kind}<[^=]*=\s*crate::BitWriter(\w*)", owner.text)
    return "w" if not is_readable else WRITERS.get(effect[1] if effect else "", "-")
