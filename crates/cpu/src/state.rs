//! The state that both engines work on.

use opposable_isa::{Cond, Core, ItState, Reg};
use serde::{Deserialize, Serialize};

use crate::forecast::Polled;
use crate::memory::{Backing, CpuBox, Memory, Span};
use crate::probes::Probes;
use crate::processor::StoredRegisters;
use crate::system::{Settings, System};

/// One processor and its memory. Translated code addresses these fields directly.
///
/// An engine runs it until `count` reaches a limit, until `attention` is raised, or until an instruction
/// ends in a [`Trap`](crate::Trap). Interrupts, exceptions and time are its caller's business.
pub struct Cpu {
    pub regs: Registers,
    /// Instructions completed, those whose condition failed included.
    pub count: u64,
    /// Cycles that passed in sleep.
    pub slept: u64,
    /// Makes the engine return once the current instruction is complete. Its caller clears it.
    pub attention: bool,
    /// See [`Cpu::add_effort`]. The engine's caller clears it.
    pub effort: u32,
    mode: ExecutionMode,
    pub core: Core,
    pub system: System,
    pub probes: Probes,
    pub(crate) polled: Polled,
    pub memory: Memory,
}

impl Cpu {
    pub(crate) const MODE_OFFSET: usize = std::mem::offset_of!(Cpu, mode);

    /// A processor with no memory mapped, in its reset state but for what it reads from a vector table.
    pub fn new(core: Core, settings: Settings, backing: Backing) -> CpuBox<Cpu> {
        let mut cpu = CpuBox::new(backing, |memory| Cpu {
            regs: Registers::default(),
            count: 0,
            slept: 0,
            attention: false,
            effort: 0,
            mode: ExecutionMode::default(),
            core,
            system: System::new(core, settings),
            probes: Probes::default(),
            polled: Polled::default(),
            memory,
        });
        cpu.memory.shadowed =
            Span { start: cpu.ordinary_span(0).end, end: cpu.ordinary_span(u32::MAX).start };
        cpu.refresh_mode();
        cpu
    }

    /// Edges of the processor's clock so far: one for each instruction, and those slept.
    #[inline]
    pub fn cycles(&self) -> u64 {
        self.count.wrapping_add(self.slept)
    }

    #[inline]
    pub fn mode(&self) -> ExecutionMode {
        self.mode
    }

    /// Notes an engine's work that the instruction count does not show, such as decoding, in units of about a
    /// microsecond.
    #[inline]
    pub fn add_effort(&mut self, units: u32) {
        self.effort = self.effort.saturating_add(units);
    }

    /// Whether so much effort has been spent that the engine should return, for its caller to look at the clock.
    #[inline]
    pub fn is_due_a_pause(&self) -> bool {
        self.effort > 20_000
    }

    /// Publishes what the system model has worked out from its registers.
    #[inline]
    pub(crate) fn set_mode(&mut self, mode: ExecutionMode) {
        if mode == self.mode {
            return;
        }
        self.memory.tlb.change_mode(self.mode, mode);
        self.mode = mode;
        self.attention = true;
    }

    /// To be called after any change to what the MPU permits.
    pub(crate) fn protection_changed(&mut self) {
        self.memory.rights_changed();
        self.attention = true;
    }

    /// Completes an instruction of `size` bytes that trapped and was carried out by the host.
    #[inline]
    pub fn skip_instruction(&mut self, size: u32) {
        self.regs.set_pc(self.regs.pc().wrapping_add(size));
        self.regs.it = self.regs.it.advance();
        self.count += 1;
    }
}

/// What the system registers mean for ordinary instructions. Translations are made for one mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ExecutionMode {
    /// Whether accesses are privileged.
    pub privileged: bool,
    /// Whether an MPU is on.
    pub protected: bool,
    /// Whether data is big-endian.
    pub big_endian: bool,
    pub alignment: Alignment,
    /// Whether floating-point instructions run with no check, lazy stacking or other side effect.
    pub fpu_ready: bool,
    pub trap_division_by_zero: bool,
}

/// How misaligned accesses are treated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Alignment {
    /// Single loads and stores may be misaligned; the others fault (U = 1, A = 0).
    #[default]
    Relaxed,
    /// All fault (U = 1, A = 1; ARMv6-M; `UNALIGN_TRP`).
    Strict,
    /// The low address bits are ignored, as before ARMv6 (U = 0, A = 0).
    Legacy,
    /// All fault, and LDRD and STRD need doubleword alignment (U = 0, A = 1).
    LegacyStrict,
}

/// The registers of the current mode. The system model keeps the banked ones.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredRegisters", into = "StoredRegisters")]
pub struct Registers {
    /// `r[15]` is the address of the current instruction, without the offset that instructions see.
    pub r: [u32; 16],
    pub flags: Flags,
    pub q: bool,
    /// The GE flags, each spread over the byte that it selects.
    pub ge_mask: u32,
    pub thumb: bool,
    pub it: ItState,
    /// The address that the exclusive monitor is open for, or [`Registers::MONITOR_CLOSED`].
    pub exclusive: u64,
    /// The N, Z, C and V bits of the FPSCR.
    pub float_flags: Flags,
    /// The rest of the FPSCR. Changing its control bits must raise [`Cpu::attention`].
    pub float_status: u32,
    /// S registers, and after them the halves of D16 to D31.
    pub s: [u32; 64],
}

impl Default for Registers {
    fn default() -> Self {
        Registers {
            r: [0; 16],
            flags: Flags::default(),
            q: false,
            ge_mask: 0,
            thumb: true,
            it: ItState::NONE,
            exclusive: Registers::MONITOR_CLOSED,
            float_flags: Flags::default(),
            float_status: 0,
            s: [0; 64],
        }
    }
}

impl Registers {
    pub const MONITOR_CLOSED: u64 = u64::MAX;

    #[inline]
    pub fn pc(&self) -> u32 {
        self.r[Reg::Pc.index()]
    }

    #[inline]
    pub fn set_pc(&mut self, address: u32) {
        self.r[Reg::Pc.index()] = address;
    }

    /// The four GE flags, in the low bits.
    pub fn ge(&self) -> u32 {
        (0..4).map(|lane| (self.ge_mask >> (8 * lane) & 1) << lane).sum()
    }

    pub fn set_ge(&mut self, ge: u32) {
        self.ge_mask = (0..4).map(|lane| ((ge >> lane & 1) * 0xff) << (8 * lane)).sum();
    }

    /// N, Z, C, V, Q and GE in their places.
    pub fn apsr(&self) -> u32 {
        self.flags.nzcv() << 28 | u32::from(self.q) << 27 | self.ge() << 16
    }

    pub fn fpscr(&self) -> u32 {
        self.float_flags.nzcv() << 28 | self.float_status
    }

    pub fn set_fpscr(&mut self, value: u32) {
        self.float_flags = Flags::from_nzcv(value >> 28);
        self.float_status = value & 0x0fff_ffff;
    }

    #[inline]
    pub fn d(&self, number: u8) -> u64 {
        let low = usize::from(number & 31) * 2;
        u64::from(self.s[low]) | u64::from(self.s[low + 1]) << 32
    }

    #[inline]
    pub fn set_d(&mut self, number: u8, value: u64) {
        let low = usize::from(number & 31) * 2;
        self.s[low] = value as u32;
        self.s[low + 1] = (value >> 32) as u32;
    }
}

/// N, Z, C and V, in the form that is cheapest to write.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Flags {
    /// A result, zero-extended. Z is set if its low word is zero, and N if any bit from 31 up is set,
    /// so that both can be set at once.
    pub result: u64,
    pub c: bool,
    pub v: bool,
}

impl Flags {
    #[inline]
    pub const fn from_nzcv(bits: u32) -> Flags {
        let result = ((bits >> 3 & 1) as u64) << 32 | (bits & 4 == 0) as u64;
        Flags { result, c: bits & 2 != 0, v: bits & 1 != 0 }
    }

    #[inline]
    pub fn nzcv(self) -> u32 {
        u32::from(self.n()) << 3 | u32::from(self.z()) << 2 | u32::from(self.c) << 1 | u32::from(self.v)
    }

    #[inline]
    pub fn n(self) -> bool {
        self.result >> 31 != 0
    }

    #[inline]
    pub fn z(self) -> bool {
        self.result as u32 == 0
    }

    #[inline]
    pub(crate) fn set_nz(&mut self, result: u32) {
        self.result = result.into();
    }

    #[inline]
    pub fn passes(self, cond: Cond) -> bool {
        match cond {
            Cond::Eq => self.z(),
            Cond::Ne => !self.z(),
            Cond::Cs => self.c,
            Cond::Cc => !self.c,
            Cond::Mi => self.n(),
            Cond::Pl => !self.n(),
            Cond::Vs => self.v,
            Cond::Vc => !self.v,
            Cond::Hi => self.c & !self.z(),
            Cond::Ls => !self.c | self.z(),
            Cond::Ge => self.n() == self.v,
            Cond::Lt => self.n() != self.v,
            Cond::Gt => !self.z() & (self.n() == self.v),
            Cond::Le => self.z() | (self.n() != self.v),
            Cond::Al => true,
        }
    }
}

impl Default for Flags {
    fn default() -> Self {
        Flags::from_nzcv(0)
    }
}

impl PartialEq for Flags {
    fn eq(&self, other: &Self) -> bool {
        self.nzcv() == other.nzcv()
    }
}

impl Eq for Flags {}
