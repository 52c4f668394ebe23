//! Coprocessors that the host provides.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use opposable_cpu::system::{
    self, CoprocessorOperation, CoprocessorPair, CoprocessorRegister, CoprocessorTransfer,
};

use super::{Error, Machine, Phase};

const LAST_NUMBER: u8 = 15;
const FLOATING_POINT_NUMBERS: [u8; 2] = [10, 11];

/// Serves the instructions of a coprocessor, in both their forms. `None` refuses an instruction, which is then
/// undefined; that is what each method does unless it is implemented.
///
/// ```
/// use opposable::machine::{Coprocessor, CoprocessorInstruction, Machine, Permissions};
///
/// struct Identity;
///
/// impl Coprocessor for Identity {
///     fn read(&mut self, instruction: CoprocessorInstruction) -> Option<u32> {
///         (instruction.crn == 0).then_some(42)
///     }
/// }
///
/// let mut machine = Machine::new("cortex-r5")?;
/// machine.map(0x1000, 0x1000, Permissions::ALL)?;
/// machine.write(0x1000, &[0x10, 0xee, 0x10, 0x07, 0x70, 0x47])?; // mrc p7, 0, r0, c0, c0, 0; bx lr
/// machine.set_coprocessor(7, Identity)?;
/// assert_eq!(machine.call(0x1000, [])?, 42);
/// # Ok::<(), opposable::machine::Error>(())
/// ```
#[allow(unused_variables)]
pub trait Coprocessor: Send {
    /// CDP.
    fn process(&mut self, instruction: CoprocessorInstruction) -> Option<()> {
        None
    }

    /// MRC.
    fn read(&mut self, instruction: CoprocessorInstruction) -> Option<u32> {
        None
    }

    /// MCR.
    fn write(&mut self, instruction: CoprocessorInstruction, value: u32) -> Option<()> {
        None
    }

    /// MRRC. The low word goes to the first register.
    fn read_pair(&mut self, instruction: CoprocessorInstruction) -> Option<u64> {
        None
    }

    /// MCRR. The low word comes from the first register.
    fn write_pair(&mut self, instruction: CoprocessorInstruction, value: u64) -> Option<()> {
        None
    }

    /// How many words an LDC or STC moves. More than 32 refuses it too.
    fn transfer_length(&mut self, instruction: CoprocessorInstruction) -> Option<usize> {
        None
    }

    /// Takes the words of an LDC, once all have been read from memory.
    fn load(&mut self, instruction: CoprocessorInstruction, words: &[u32]) {}

    /// Gives the words of an STC. If memory aborts the instruction, it may be asked again.
    fn store(&mut self, instruction: CoprocessorInstruction, words: &mut [u32]) {}
}

/// The operands of a coprocessor instruction. Those that it lacks have their default values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CoprocessorInstruction {
    /// The first opcode, of all but LDC and STC.
    pub opc1: u8,
    /// The second opcode, of CDP, MRC and MCR.
    pub opc2: u8,
    /// `CRd`, of CDP, LDC and STC.
    pub crd: u8,
    /// `CRn`, of CDP, MRC and MCR.
    pub crn: u8,
    /// `CRm`, of all but LDC and STC.
    pub crm: u8,
    /// The number in braces of an unindexed LDC or STC.
    pub option: Option<u8>,
    /// Whether it is LDC.
    pub load: bool,
    /// Whether an LDC or STC has the `L` suffix.
    pub long: bool,
    /// Whether it is the `2` form, such as MRC2.
    pub second_form: bool,
    /// Whether the code that runs it is privileged.
    pub privileged: bool,
}

/// Not `From`, which would make the processor's own types public.
impl CoprocessorInstruction {
    fn of_operation(operation: CoprocessorOperation) -> Self {
        let CoprocessorOperation { opc1, opc2, crd, crn, crm, second_form, privileged, .. } = operation;
        Self { opc1, opc2, crd, crn, crm, second_form, privileged, ..Self::default() }
    }

    fn of_register(register: CoprocessorRegister) -> Self {
        let CoprocessorRegister { opc1, opc2, crn, crm, second_form, privileged, .. } = register;
        Self { opc1, opc2, crn, crm, second_form, privileged, ..Self::default() }
    }

    fn of_pair(pair: CoprocessorPair) -> Self {
        let CoprocessorPair { opc1, crm, second_form, privileged, .. } = pair;
        Self { opc1, crm, second_form, privileged, ..Self::default() }
    }

    fn of_transfer(transfer: CoprocessorTransfer) -> Self {
        let CoprocessorTransfer { crd, option, load, long, second_form, privileged, .. } = transfer;
        Self { crd, option, load, long, second_form, privileged, ..Self::default() }
    }
}

/// A coprocessor that refuses an instruction where it would panic, and keeps the panic for later.
pub(super) struct AttachedCoprocessor {
    pub number: u8,
    model: Box<dyn Coprocessor>,
    pub panic: Option<Box<dyn Any + Send>>,
}

impl AttachedCoprocessor {
    /// The engine runs on after a load or a store, which cannot refuse, so there may be a panic already.
    fn guard<T>(&mut self, call: impl FnOnce(&mut dyn Coprocessor) -> T) -> Option<T> {
        if self.panic.is_some() {
            return None;
        }
        catch_unwind(AssertUnwindSafe(|| call(&mut *self.model)))
            .map_err(|panic| self.panic = Some(panic))
            .ok()
    }
}

impl system::Coprocessor for AttachedCoprocessor {
    fn process(&mut self, operation: CoprocessorOperation) -> Option<()> {
        self.guard(|model| model.process(CoprocessorInstruction::of_operation(operation)))?
    }

    fn read(&mut self, register: CoprocessorRegister) -> Option<u32> {
        self.guard(|model| model.read(CoprocessorInstruction::of_register(register)))?
    }

    fn write(&mut self, register: CoprocessorRegister, value: u32) -> Option<()> {
        self.guard(|model| model.write(CoprocessorInstruction::of_register(register), value))?
    }

    fn read_pair(&mut self, pair: CoprocessorPair) -> Option<u64> {
        self.guard(|model| model.read_pair(CoprocessorInstruction::of_pair(pair)))?
    }

    fn write_pair(&mut self, pair: CoprocessorPair, value: u64) -> Option<()> {
        self.guard(|model| model.write_pair(CoprocessorInstruction::of_pair(pair), value))?
    }

    fn transfer_length(&mut self, transfer: CoprocessorTransfer) -> Option<usize> {
        self.guard(|model| model.transfer_length(CoprocessorInstruction::of_transfer(transfer)))?
    }

    fn load(&mut self, transfer: CoprocessorTransfer, words: &[u32]) {
        self.guard(|model| model.load(CoprocessorInstruction::of_transfer(transfer), words));
    }

    fn store(&mut self, transfer: CoprocessorTransfer, words: &mut [u32]) {
        self.guard(|model| model.store(CoprocessorInstruction::of_transfer(transfer), words));
    }
}

/// Coprocessors
impl<P: Phase> Machine<P> {
    /// Has `model` serve the instructions for a coprocessor from 0 to 15, in place of any earlier one. 10 and 11
    /// are the floating-point unit's, and 15 is asked only about the registers that the processor lacks.
    pub fn set_coprocessor(&mut self, number: u8, model: impl Coprocessor + 'static) -> Result<(), Error> {
        if number > LAST_NUMBER || FLOATING_POINT_NUMBERS.contains(&number) {
            return Err(Error::invalid(format!(
                "coprocessor {number} cannot be provided; 0 to 9 and 12 to 15 can"
            )));
        }
        let coprocessors = &mut self.change_hooks().coprocessors;
        coprocessors.retain(|attached| attached.number != number);
        coprocessors.push(AttachedCoprocessor { number, model: Box::new(model), panic: None });
        Ok(())
    }
}
