//! The system models: modes, exceptions, protection and control registers.

use opposable_isa::{Core, Width};

use crate::memory::Span;
use crate::{Access, Cpu, ExecutionMode, FaultCause, Host, Trap};

/// What is wired into a processor, beyond its name.
#[derive(Clone, Debug, Default)]
pub struct Settings {}

#[derive(Clone, Debug)]
pub struct System {}

impl System {
    pub(crate) fn new(_core: Core, _settings: Settings) -> System {
        System {}
    }
}

impl Cpu {
    /// Works out the [`ExecutionMode`] from the system registers.
    pub fn refresh_mode(&mut self) {
        self.set_mode(ExecutionMode { privileged: true, fpu_ready: true, ..ExecutionMode::default() });
    }

    /// The span around `address` in which the processor allows this access. Data accesses ask only while
    /// an MPU is on; fetches always do.
    pub fn permitted_span(
        &self,
        _address: u32,
        _access: Access,
        _privileged: bool,
    ) -> Result<Span, FaultCause> {
        Ok(Span::ALL)
    }

    /// Whether the processor itself answers for `address`, whatever the memory map says.
    pub(crate) fn is_system_address(&self, _address: u32) -> bool {
        false
    }

    /// The span around `address`, which is not a system address, that has none.
    pub(crate) fn ordinary_span(&self, _address: u32) -> Span {
        Span::ALL
    }

    pub(crate) fn read_system(
        &mut self,
        _host: &mut dyn Host,
        _address: u32,
        _width: Width,
        _privileged: bool,
    ) -> Result<u32, Trap> {
        Ok(0)
    }

    pub(crate) fn write_system(
        &mut self,
        _host: &mut dyn Host,
        _address: u32,
        _width: Width,
        _value: u32,
        _privileged: bool,
    ) -> Result<(), Trap> {
        Ok(())
    }
}

pub enum Flow {
    Next,
    Branched,
}

const UNMODELLED: Trap = Trap::Undefined(crate::Undefined::Encoding);

/// What the interpreter asks of a system model. This one has no system instructions.
impl Cpu {
    pub fn execute_system(&mut self, _: &mut dyn Host, _: opposable_isa::SystemOp) -> Result<Flow, Trap> {
        Err(UNMODELLED)
    }

    pub fn execute_coprocessor(
        &mut self,
        _: &mut dyn Host,
        _: opposable_isa::CoprocessorOp,
    ) -> Result<(), Trap> {
        Err(UNMODELLED)
    }

    pub fn check_exception_return(&self) -> Result<(), Trap> {
        Err(UNMODELLED)
    }

    pub fn return_from_exception(&mut self, _target: u32) -> Result<(), Trap> {
        Err(UNMODELLED)
    }

    pub fn user_reg(&self, reg: opposable_isa::Reg) -> u32 {
        self.regs.r[reg.index()]
    }

    pub fn set_user_reg(&mut self, reg: opposable_isa::Reg, value: u32) {
        self.regs.r[reg.index()] = value;
    }

    pub fn prepare_fpu(&mut self, _: &mut dyn Host) -> Result<(), Trap> {
        Ok(())
    }

    pub fn read_float_system(&mut self, _: &mut dyn Host, register: u8) -> Result<u32, Trap> {
        (register == 1).then(|| self.regs.fpscr()).ok_or(UNMODELLED)
    }

    pub fn write_float_system(&mut self, _: &mut dyn Host, register: u8, value: u32) -> Result<(), Trap> {
        self.attention = true;
        (register == 1).then(|| self.regs.set_fpscr(value)).ok_or(UNMODELLED)
    }

    pub fn send_event(&mut self) {}
}
