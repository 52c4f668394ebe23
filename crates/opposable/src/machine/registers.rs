//! The registers, by number and by name.

use opposable_cpu::{Cpu, Flags};
use opposable_isa::{Features, ItState, Profile, is_wide};

use super::{Error, Machine, Phase};

/// A core register of the current mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Reg {
    R0,
    R1,
    R2,
    R3,
    R4,
    R5,
    R6,
    R7,
    R8,
    R9,
    R10,
    R11,
    R12,
    Sp,
    Lr,
    /// The address of the current instruction. It never has bit 0 set.
    Pc,
}

impl Reg {
    /// In order of number.
    pub const ALL: [Reg; 16] = {
        use Reg::*;
        [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11, R12, Sp, Lr, Pc]
    };
}

const ALIASES: [(&str, Reg); 7] = [
    ("pc", Reg::Pc),
    ("sp", Reg::Sp),
    ("lr", Reg::Lr),
    ("ip", Reg::R12),
    ("fp", Reg::R11),
    ("sl", Reg::R10),
    ("sb", Reg::R9),
];

/// Parts of the status register that have names of their own.
const STATUS_FIELDS: [(&str, Named); 8] = [
    ("thumb", Named::Thumb),
    ("itstate", Named::ItState),
    ("n", Named::Flag(3)),
    ("z", Named::Flag(2)),
    ("c", Named::Flag(1)),
    ("v", Named::Flag(0)),
    ("q", Named::Saturated),
    ("ge", Named::GreaterOrEqual),
];

/// What a name stands for.
#[derive(Clone, Copy)]
enum Named {
    Core(Reg),
    Single(u8),
    Double(u8),
    /// By its place in NZCV.
    Flag(u8),
    Saturated,
    GreaterOrEqual,
    Thumb,
    ItState,
    /// Anything else is for the system model to know.
    System,
}

impl Named {
    fn find(cpu: &Cpu, name: &str) -> Named {
        let (singles, doubles) = float_register_counts(cpu);
        let numbered = name.split_at_checked(1).and_then(|(letter, digits)| {
            let is_plain = !digits.starts_with('+') && (digits == "0" || !digits.starts_with('0'));
            let number: u8 = digits.parse().ok().filter(|_| is_plain)?;
            match letter {
                "r" | "R" => Reg::ALL.get(usize::from(number)).copied().map(Named::Core),
                "s" | "S" => (number < singles).then_some(Named::Single(number)),
                "d" | "D" => (number < doubles).then_some(Named::Double(number)),
                _ => None,
            }
        });
        let mut words = ALIASES.iter().map(|&(word, reg)| (word, Named::Core(reg))).chain(STATUS_FIELDS);
        let worded = || words.find(|(word, _)| word.eq_ignore_ascii_case(name)).map(|(_, named)| named);
        numbered.or_else(worded).unwrap_or(Named::System)
    }

    fn bits(self) -> u32 {
        match self {
            Named::Double(_) => 64,
            Named::Core(_) | Named::Single(_) | Named::System => 32,
            Named::ItState => 8,
            Named::GreaterOrEqual => 4,
            Named::Flag(_) | Named::Saturated | Named::Thumb => 1,
        }
    }
}

/// How many S registers there are, and how many D registers.
fn float_register_counts(cpu: &Cpu) -> (u8, u8) {
    match (cpu.core.has(Features::VFP2), cpu.core.has(Features::VFP_D32)) {
        (false, _) => (0, 0),
        (true, false) => (32, 16),
        (true, true) => (32, 32),
    }
}

/// The IT state at `target`: none, unless that is further on in the current IT block.
fn it_state_at(cpu: &Cpu, target: u32) -> ItState {
    let (mut address, mut it, mut first) = (cpu.regs.pc(), cpu.regs.it, [0; 2]);
    while it.in_block() && address != target && cpu.memory.read(address, &mut first).is_ok() {
        address = address.wrapping_add(if is_wide(u16::from_le_bytes(first)) { 4 } else { 2 });
        it = it.advance();
    }
    if address == target { it } else { ItState::NONE }
}

/// Registers
impl<P: Phase> Machine<P> {
    /// Reads a core register.
    #[inline]
    pub fn reg(&self, reg: Reg) -> u32 {
        self.cpu().regs.r[reg as usize]
    }

    /// Writes a core register.
    ///
    /// Writing the PC ignores bit 0 and never changes the instruction set; [`Machine::set_thumb`] does. It ends
    /// a sleep, and leaves an IT block unless the new address is further on in that block.
    #[inline]
    pub fn set_reg(&mut self, reg: Reg, value: u32) {
        let cpu = self.cpu_mut();
        match reg {
            Reg::Pc if value & !1 == cpu.regs.pc() => cpu.wake(),
            Reg::Pc => {
                cpu.regs.it = it_state_at(cpu, value & !1);
                self.jump(value & !1);
            }
            Reg::Sp if cpu.core.profile() == Profile::Microcontroller => {
                cpu.regs.r[reg as usize] = value & !3
            }
            Reg::Sp => {
                cpu.attention |= !value.is_multiple_of(4);
                cpu.regs.r[reg as usize] = value;
            }
            _ => cpu.regs.r[reg as usize] = value,
        }
    }

    /// Whether the processor is in Thumb state, and not in ARM state.
    #[inline]
    pub fn thumb(&self) -> bool {
        self.cpu().regs.thumb
    }

    /// Changes the instruction set. A Cortex-M faults when it runs out of Thumb state.
    pub fn set_thumb(&mut self, thumb: bool) {
        let cpu = self.cpu_mut();
        if thumb != cpu.regs.thumb {
            cpu.regs.thumb = thumb;
            cpu.regs.it = ItState::NONE;
            cpu.attention = true;
        }
    }

    /// Reads any of [`Machine::register_names`], in any letter case, or an alias such as `r13` or `ip`.
    /// Floating-point registers give their bits.
    pub fn register(&self, name: &str) -> Result<u64, Error> {
        let cpu = self.cpu();
        Ok(match Named::find(cpu, name) {
            Named::Core(reg) => self.reg(reg).into(),
            Named::Single(number) => cpu.regs.s[usize::from(number)].into(),
            Named::Double(number) => cpu.regs.d(number),
            Named::Flag(place) => (cpu.regs.flags.nzcv() >> place & 1).into(),
            Named::Saturated => cpu.regs.q.into(),
            Named::GreaterOrEqual => cpu.regs.ge().into(),
            Named::Thumb => cpu.regs.thumb.into(),
            Named::ItState => cpu.regs.it.0.into(),
            Named::System => {
                cpu.system_register(name).ok_or_else(|| Error::UnknownRegister { name: name.into() })?.into()
            }
        })
    }

    /// Writes a register by name, whatever the privilege.
    pub fn set_register(&mut self, name: &str, value: u64) -> Result<(), Error> {
        let named = Named::find(self.cpu(), name);
        if u64::BITS - value.leading_zeros() > named.bits() {
            self.register(name)?;
            return Err(Error::invalid(format!(
                "{value:#x} does not fit the {} bits of {name}",
                named.bits()
            )));
        }
        let (cpu, word) = (self.cpu_mut(), value as u32);
        match named {
            Named::Core(reg) => self.set_reg(reg, word),
            Named::Single(number) => cpu.regs.s[usize::from(number)] = word,
            Named::Double(number) => cpu.regs.set_d(number, value),
            Named::Flag(place) => {
                cpu.regs.flags = Flags::from_nzcv(cpu.regs.flags.nzcv() & !(1 << place) | word << place);
            }
            Named::Saturated => cpu.regs.q = value != 0,
            Named::GreaterOrEqual => cpu.regs.set_ge(word),
            Named::Thumb => self.set_thumb(value != 0),
            Named::ItState if value != 0 && !(cpu.regs.thumb && cpu.core.has(Features::THUMB2)) => {
                return Err(Error::invalid("there are IT blocks only in Thumb state, and not on ARMv6-M"));
            }
            Named::ItState => (cpu.regs.it, cpu.attention) = (ItState(value as u8), true),
            Named::System => {
                cpu.set_system_register(name, word)
                    .ok_or_else(|| Error::UnknownRegister { name: name.into() })?;
            }
        }
        Ok(())
    }

    /// The registers of this CPU: core, floating-point, status, special and banked ones, and the fields
    /// `thumb`, `itstate`, `n`, `z`, `c`, `v`, `q` and `ge`.
    pub fn register_names(&self) -> Vec<String> {
        let (singles, doubles) = float_register_counts(self.cpu());
        let core = opposable_isa::Reg::ALL.map(opposable_isa::Reg::name);
        let words = core.into_iter().chain(STATUS_FIELDS.map(|(name, _)| name));
        let numbered = |letter: char, count| (0..count).map(move |number| format!("{letter}{number}"));
        let words = words.chain(self.cpu().system_register_names()).map(String::from);
        words.chain(numbered('s', singles)).chain(numbered('d', doubles)).collect()
    }

    /// Goes on at `address`, which hooks will hear of even if they have just done so.
    pub(super) fn jump(&mut self, address: u32) {
        self.inner().jump(address);
        self.cpu_mut().probes.announced = None;
    }
}
