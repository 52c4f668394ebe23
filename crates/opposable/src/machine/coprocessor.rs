//! Coprocessors that the host provides.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{
    Coprocessor, CoprocessorOperation, CoprocessorPair, CoprocessorRegister, CoprocessorTransfer, Error,
    Machine, Phase,
};

/// The others are the floating-point unit, the debug unit and system control.
const FREE_NUMBERS: [u8; 12] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13];

/// A coprocessor that refuses an instruction where it would panic, and keeps the panic for later.
pub(super) struct Attached {
    pub number: u8,
    model: Box<dyn Coprocessor + Send>,
    pub panic: Option<Box<dyn Any + Send>>,
}

impl Attached {
    fn guard<T>(&mut self, call: impl FnOnce(&mut dyn Coprocessor) -> T) -> Option<T> {
        catch_unwind(AssertUnwindSafe(|| call(&mut *self.model)))
            .map_err(|panic| self.panic = Some(panic))
            .ok()
    }
}

impl Coprocessor for Attached {
    fn process(&mut self, operation: CoprocessorOperation) -> Option<()> {
        self.guard(|model| model.process(operation))?
    }

    fn read(&mut self, register: CoprocessorRegister) -> Option<u32> {
        self.guard(|model| model.read(register))?
    }

    fn write(&mut self, register: CoprocessorRegister, value: u32) -> Option<()> {
        self.guard(|model| model.write(register, value))?
    }

    fn read_pair(&mut self, pair: CoprocessorPair) -> Option<u64> {
        self.guard(|model| model.read_pair(pair))?
    }

    fn write_pair(&mut self, pair: CoprocessorPair, value: u64) -> Option<()> {
        self.guard(|model| model.write_pair(pair, value))?
    }

    fn transfer_length(&mut self, transfer: CoprocessorTransfer) -> Option<usize> {
        self.guard(|model| model.transfer_length(transfer))?
    }

    fn load(&mut self, transfer: CoprocessorTransfer, words: &[u32]) {
        self.guard(|model| model.load(transfer, words));
    }

    fn store(&mut self, transfer: CoprocessorTransfer, words: &mut [u32]) {
        self.guard(|model| model.store(transfer, words));
    }
}

/// Coprocessors
impl<P: Phase> Machine<P> {
    /// Has `model` serve the instructions for one of the coprocessors 0 to 9, 12 and 13.
    pub fn set_coprocessor(
        &mut self,
        number: u8,
        model: impl Coprocessor + Send + 'static,
    ) -> Result<(), Error> {
        if !FREE_NUMBERS.contains(&number) {
            return Err(Error::Invalid(format!(
                "coprocessor {number} cannot be provided; 0 to 9, 12 and 13 can"
            )));
        }
        let coprocessors = &mut self.hooks().coprocessors;
        coprocessors.retain(|attached| attached.number != number);
        coprocessors.push(Attached { number, model: Box::new(model), panic: None });
        Ok(())
    }
}
