//! The coprocessor instructions, and the trait through which users serve them.

use opposable_isa::{Address, CoprocessorAction, CoprocessorOp, Indexing, Offset, Reg, Width};

use super::classic;
use crate::{Access, Cpu, Flags, Host, Trap, Undefined};

const SYSTEM_CONTROL: u8 = 15;
/// The most words that one LDC or STC moves.
const MAX_TRANSFER_WORDS: usize = 32;
const REFUSED: Trap = Trap::Undefined(Undefined::NoCoprocessor);

/// A coprocessor. Each method returns `None` to refuse the instruction, which is then undefined; that is
/// what all do unless they are implemented.
#[allow(unused_variables)]
pub trait Coprocessor {
    /// CDP and CDP2.
    fn process(&mut self, operation: CoprocessorOperation) -> Option<()> {
        None
    }

    /// MRC and MRC2.
    fn read(&mut self, register: CoprocessorRegister) -> Option<u32> {
        None
    }

    /// MCR and MCR2.
    fn write(&mut self, register: CoprocessorRegister, value: u32) -> Option<()> {
        None
    }

    /// MRRC and MRRC2. The low word goes to the first register.
    fn read_pair(&mut self, pair: CoprocessorPair) -> Option<u64> {
        None
    }

    /// MCRR and MCRR2. The low word comes from the first register.
    fn write_pair(&mut self, pair: CoprocessorPair, value: u64) -> Option<()> {
        None
    }

    /// How many words an LDC or STC moves. More than 32 refuses it too.
    fn transfer_length(&mut self, transfer: CoprocessorTransfer) -> Option<usize> {
        None
    }

    /// Takes the words of an LDC or LDC2, once all have been read from memory.
    fn load(&mut self, transfer: CoprocessorTransfer, words: &[u32]) {}

    /// Gives the words of an STC or STC2. If memory aborts the instruction, it may be asked again.
    fn store(&mut self, transfer: CoprocessorTransfer, words: &mut [u32]) {}
}

/// The operands of CDP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoprocessorOperation {
    /// The first opcode.
    pub opc1: u8,
    /// The `CRd` register.
    pub crd: u8,
    /// The `CRn` register.
    pub crn: u8,
    /// The `CRm` register.
    pub crm: u8,
    /// The second opcode.
    pub opc2: u8,
    /// Whether the instruction is the `2` form.
    pub second_form: bool,
    /// Whether the code that runs it is privileged.
    pub privileged: bool,
}

/// The register that MRC or MCR names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoprocessorRegister {
    /// The first opcode.
    pub opc1: u8,
    /// The `CRn` register.
    pub crn: u8,
    /// The `CRm` register.
    pub crm: u8,
    /// The second opcode.
    pub opc2: u8,
    /// Whether the instruction is the `2` form.
    pub second_form: bool,
    /// Whether the code that runs it is privileged.
    pub privileged: bool,
}

/// The register that MRRC or MCRR names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoprocessorPair {
    /// The first opcode.
    pub opc1: u8,
    /// The `CRm` register.
    pub crm: u8,
    /// Whether the instruction is the `2` form.
    pub second_form: bool,
    /// Whether the code that runs it is privileged.
    pub privileged: bool,
}

/// The operands of LDC or STC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoprocessorTransfer {
    /// Whether it is LDC.
    pub load: bool,
    /// Whether it has the `L` suffix.
    pub long: bool,
    /// The `CRd` register.
    pub crd: u8,
    /// The number in braces of the unindexed form.
    pub option: Option<u8>,
    /// Whether the instruction is the `2` form.
    pub second_form: bool,
    /// Whether the code that runs it is privileged.
    pub privileged: bool,
}

impl Cpu {
    /// Runs an instruction of any coprocessor but the floating-point unit.
    pub(crate) fn execute_coprocessor(&mut self, host: &mut dyn Host, op: CoprocessorOp) -> Result<(), Trap> {
        let CoprocessorOp { number, second_form, action } = op;
        let privileged = self.mode().privileged;
        match action {
            CoprocessorAction::Process { opc1, crd, crn, crm, opc2 } => {
                let operation = CoprocessorOperation { opc1, crd, crn, crm, opc2, second_form, privileged };
                attached(self, host, number)?.process(operation).ok_or(REFUSED)
            }
            CoprocessorAction::Move { read, opc1, rt, crn, crm, opc2 } => {
                let register = CoprocessorRegister { opc1, crn, crm, opc2, second_form, privileged };
                if read {
                    move_from(self, host, number, register, rt)
                } else {
                    move_to(self, host, number, register, self.operand_reg(rt))
                }
            }
            CoprocessorAction::MovePair { read, opc1, rt, rt2, crm } => {
                let pair = CoprocessorPair { opc1, crm, second_form, privileged };
                let coprocessor = attached(self, host, number)?;
                if read {
                    let value = coprocessor.read_pair(pair).ok_or(REFUSED)?;
                    self.set_result_reg(rt, value as u32);
                    self.set_result_reg(rt2, (value >> 32) as u32);
                    return Ok(());
                }
                let value = u64::from(self.operand_reg(rt2)) << 32 | u64::from(self.operand_reg(rt));
                coprocessor.write_pair(pair, value).ok_or(REFUSED)
            }
            CoprocessorAction::Transfer { load, long, crd, address, option } => {
                let transfer = CoprocessorTransfer { load, long, crd, option, second_form, privileged };
                move_words(self, host, number, transfer, address)
            }
        }
    }
}

fn attached<'a>(cpu: &mut Cpu, host: &'a mut dyn Host, number: u8) -> Result<&'a mut dyn Coprocessor, Trap> {
    host.coprocessor(cpu, number).ok_or(REFUSED)
}

fn is_system_control(cpu: &Cpu, number: u8, register: CoprocessorRegister) -> bool {
    number == SYSTEM_CONTROL && !register.second_form && !cpu.is_micro()
}

/// MRC. A user's coprocessor 15 is asked about the registers that the processor lacks.
fn move_from(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    number: u8,
    register: CoprocessorRegister,
    rt: Reg,
) -> Result<(), Trap> {
    let own = is_system_control(cpu, number, register).then(|| classic::read_cp15(cpu, register));
    let value = match own.unwrap_or(Err(REFUSED)) {
        Err(REFUSED) => attached(cpu, host, number)?.read(register).ok_or(REFUSED)?,
        own => own?,
    };
    match rt {
        Reg::Pc => cpu.regs.flags = Flags::from_nzcv(value >> 28),
        _ => cpu.set_result_reg(rt, value),
    }
    Ok(())
}

/// MCR.
fn move_to(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    number: u8,
    register: CoprocessorRegister,
    value: u32,
) -> Result<(), Trap> {
    let own = is_system_control(cpu, number, register).then(|| classic::write_cp15(cpu, register, value));
    match own.unwrap_or(Err(REFUSED)) {
        Err(REFUSED) => attached(cpu, host, number)?.write(register, value).ok_or(REFUSED),
        own => own,
    }
}

/// LDC and STC.
fn move_words(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    number: u8,
    transfer: CoprocessorTransfer,
    address: Address,
) -> Result<(), Trap> {
    let Offset::Imm(offset) = address.offset else { return Err(Trap::Undefined(Undefined::Encoding)) };
    let mut buffer = [0; MAX_TRANSFER_WORDS];
    let length = attached(cpu, host, number)?.transfer_length(transfer);
    let words = length.and_then(|length| buffer.get_mut(..length)).ok_or(REFUSED)?;

    let base = cpu.operand_reg(address.base) & if address.base == Reg::Pc { !3 } else { !0 };
    let moved = base.wrapping_add_signed(offset.into());
    let first = if address.indexing == Indexing::Post { base } else { moved };
    let first = cpu.aligned(first, 4, if transfer.load { Access::Read } else { Access::Write })?;
    let addresses = (0..).map(|index| first.wrapping_add(4 * index));
    if transfer.load {
        for (word, at) in words.iter_mut().zip(addresses) {
            *word = cpu.load(host, at, Width::Word)?;
        }
        attached(cpu, host, number)?.load(transfer, words);
    } else {
        attached(cpu, host, number)?.store(transfer, words);
        for (&word, at) in words.iter().zip(addresses) {
            cpu.store(host, at, Width::Word, word)?;
        }
    }
    if address.indexing != Indexing::Offset {
        cpu.set_result_reg(address.base, moved);
    }
    Ok(())
}
