//! Calls from the host to the guest, and from the guest to the host.

use opposable_cpu::probes::Announcement;
use opposable_cpu::{NoHost, Registers};
use opposable_isa::ItState;
use opposable_machine::Exit;
use smallvec::SmallVec;

use super::abi::{Slot, Slots};
use super::goal::RETURN_ADDRESS;
use super::{Context, Error, Hook, Limits, Location, Machine, Phase, Reg, Stop, Type, Value};

/// Of the stack pointer at a call.
const STACK_ALIGNMENT: u32 = 8;

/// One for each argument. The usual call allocates nothing.
type PerArgument<T> = SmallVec<[T; 8]>;

/// What [`Machine::call`] passes. Whatever converts into a [`Value`] converts into it.
#[derive(Debug)]
#[non_exhaustive]
pub enum Argument<'a> {
    /// A number.
    Value(Value),
    /// A pointer to a copy of these bytes, which is on the guest's stack.
    Bytes(&'a [u8]),
    /// As [`Argument::Bytes`], and copied back when the function has returned.
    Buffer(&'a mut [u8]),
}

impl<T: Into<Value>> From<T> for Argument<'_> {
    fn from(value: T) -> Self {
        Argument::Value(value.into())
    }
}

/// Calls
impl Machine {
    /// Calls a function under the procedure call standard, and returns what it leaves in `r0`.
    ///
    /// The function uses the stack below SP. Once it has returned, the registers are put back, so that a
    /// program that was stopped can go on; memory and time stay as it left them. If it stops before that, or
    /// faults into a handler that never returns, the error is [`Error::NoReturn`]. On a machine that has not run
    /// yet, this turns on floating point. For the name of an indirect function (`STT_GNU_IFUNC`), its resolver is
    /// called first.
    ///
    /// ```
    /// use opposable::machine::{Machine, Permissions};
    ///
    /// let mut machine = Machine::new("cortex-m3")?;
    /// machine.map(0x1000, 0x1000, Permissions::ALL)?;
    /// machine.write(0x1000, &[0x48, 0x43, 0x70, 0x47])?; // muls r0, r1; bx lr
    /// assert_eq!(machine.call(0x1000, [6.into(), 7.into()])?, 42);
    /// # Ok::<(), opposable::machine::Error>(())
    /// ```
    pub fn call<'a>(
        &mut self,
        function: impl Into<Location<'a>>,
        arguments: impl IntoIterator<Item = Argument<'a>>,
    ) -> Result<u32, Error> {
        Ok(self.call_with(function, arguments, Type::U32, Limits::new())?.bits() as u32)
    }

    /// As [`Machine::call`], with a result of any type, and within `limits`.
    pub fn call_with<'a>(
        &mut self,
        function: impl Into<Location<'a>>,
        arguments: impl IntoIterator<Item = Argument<'a>>,
        returns: Type,
        limits: Limits,
    ) -> Result<Value, Error> {
        let mut arguments: PerArgument<_> = arguments.into_iter().collect();
        let (mut entry, is_resolver) = self.entry(function.into())?;
        if is_resolver {
            // Its argument lists the processor's extensions. With none, it chooses code that runs anywhere.
            let chosen = self.call_entry_point(entry, &mut [0.into()], Type::U32, limits.clone())?;
            entry = chosen.bits() as u32;
        }
        self.call_entry_point(entry, &mut arguments, returns, limits)
    }

    fn call_entry_point(
        &mut self,
        entry: u32,
        arguments: &mut [Argument],
        returns: Type,
        limits: Limits,
    ) -> Result<Value, Error> {
        let caller = Caller::save(self);
        if self.instructions() == 0 {
            self.cpu_mut().enable_fpu();
        }
        let (mut slots, mut passed) = (self.slots(), PerArgument::new());
        self.pass(arguments, slots, &mut passed)
            .inspect_err(|_| self.cpu_mut().regs.clone_from(&caller.regs))?;
        let sp = self.reg(Reg::Sp);
        self.set_reg(Reg::Lr, RETURN_ADDRESS | entry & 1);
        self.branch(entry);
        // Usually the fetch fails there, which ends the run with no probe.
        if self.cpu().memory.resolve(RETURN_ADDRESS).is_some() {
            self.probe_goal(RETURN_ADDRESS);
        }
        let stop = self.run_within(limits, true);
        if stop != Stop::Until || self.reg(Reg::Pc) != RETURN_ADDRESS {
            return Err(Error::NoReturn { stop });
        }
        let result = self.read_slot(slots.next(returns), returns);
        caller.resume(self, sp);
        for (argument, value) in arguments.iter_mut().zip(&passed) {
            if let Argument::Buffer(buffer) = argument {
                self.read_into(value.bits() as u32, buffer)?;
            }
        }
        result
    }

    /// Puts the arguments in place, and adds them to `values`, with pointers for bytes.
    fn pass(
        &mut self,
        arguments: &[Argument],
        mut slots: Slots,
        values: &mut PerArgument<Value>,
    ) -> Result<(), Error> {
        for argument in arguments {
            values.push(match argument {
                Argument::Value(value) => *value,
                Argument::Bytes(bytes) => self.push(bytes)?,
                Argument::Buffer(bytes) => self.push(bytes)?,
            });
        }
        let mut counted = slots;
        let in_floats = values.iter().filter(|value| matches!(counted.next(value.kind()), Slot::Float(_)));
        if in_floats.count() != 0 {
            // Registers that a Cortex-M has yet to stack must be safe first. If the unit is off, the guest faults.
            let _ = self.cpu_mut().prepare_fpu(&mut NoHost);
        }
        self.reserve_stack(4 * counted.stack_words)?;
        values.iter().try_for_each(|&value| self.write_slot(slots.next(value.kind()), value))
    }

    fn push(&mut self, bytes: &[u8]) -> Result<Value, Error> {
        let address = self.reserve_stack(bytes.len())?;
        self.write(address, bytes)?;
        Ok(address.into())
    }

    fn reserve_stack(&mut self, size: usize) -> Result<u32, Error> {
        let old = self.reg(Reg::Sp);
        let new = u32::try_from(size).ok().and_then(|size| old.checked_sub(size));
        let new = new.map(|new| new & !(STACK_ALIGNMENT - 1));
        let new =
            new.filter(|&new| self.cpu().memory.check_ram(new, size as u64).is_ok()).ok_or_else(|| {
                Error::invalid(format!(
                    "the arguments need {size} bytes of memory below SP, which is {old:#010x}"
                ))
            })?;
        self.set_reg(Reg::Sp, new);
        Ok(new)
    }
}

/// The code that a call interrupts.
struct Caller {
    regs: Registers,
    entered_block: u32,
    is_announced: bool,
    /// Whether the last run stopped here because it was to.
    is_at_goal: bool,
    exit: Option<Exit>,
}

impl Caller {
    fn save(machine: &Machine) -> Caller {
        let cpu = machine.cpu();
        Caller {
            regs: cpu.regs.clone(),
            entered_block: cpu.probes.entered_block,
            is_announced: cpu.is_announced(),
            exit: machine.phase.inner.exit(),
            is_at_goal: machine.phase.hooks.goal.reached_at == Some((cpu.count, cpu.regs.pc())),
        }
    }

    /// Puts back all but what a function may have been called to change: the FPSCR, and the stack pointer if
    /// that is no longer the `sp` that it was given.
    fn resume(self, machine: &mut Machine, sp: u32) {
        let (left_sp, cpu) = (machine.reg(Reg::Sp), machine.cpu_mut());
        cpu.regs = Registers { float_status: cpu.regs.float_status, ..self.regs };
        cpu.probes.entered_block = self.entered_block;
        cpu.probes.announced = self.is_announced.then_some(Announcement::new(cpu.count, cpu.regs.pc()));
        let place = (cpu.count, cpu.regs.pc());
        machine.hooks().goal.reached_at = self.is_at_goal.then_some(place);
        self.exit.into_iter().for_each(|exit| machine.inner().end_here(exit));
        if left_sp != sp {
            machine.set_reg(Reg::Sp, left_sp);
        }
    }
}

impl<P: Phase> Machine<P> {
    /// Has `replacement` run in place of a guest function, with arguments of the types `parameters`.
    ///
    /// It returns the result, or `None` to let the guest's own function run after all. If it has stopped the
    /// machine as well as returning `None`, resuming calls it again.
    ///
    /// ```
    /// use opposable::machine::{Machine, Permissions, Type};
    ///
    /// let mut machine = Machine::new("cortex-m3")?;
    /// machine.map(0x1000, 0x1000, Permissions::ALL)?;
    /// machine.replace(0x1000, &[Type::U32], |_, arguments| Some((2 * arguments[0].bits() as u32).into()))?;
    /// assert_eq!(machine.call(0x1000, [21.into()])?, 42);
    /// # Ok::<(), opposable::machine::Error>(())
    /// ```
    pub fn replace<'a>(
        &mut self,
        function: impl Into<Location<'a>>,
        parameters: &[Type],
        mut replacement: impl FnMut(&mut Context, &[Value]) -> Option<Value> + Send + 'static,
    ) -> Result<Hook, Error> {
        let (entry, is_resolver) = self.entry(function.into())?;
        if is_resolver {
            return Err(Error::invalid(
                "that is an indirect function; replace the one that its resolver returns",
            ));
        }
        let address = entry & !1;
        let (parameters, mut arguments) = (parameters.to_vec(), Vec::new());
        Ok(self.on_code(address..=address, move |machine, _| {
            let mut slots = machine.slots();
            arguments.clear();
            for &kind in &parameters {
                // With no stack to take an argument from, the guest's function is left to fault.
                let Ok(argument) = machine.read_slot(slots.next(kind), kind) else { return };
                arguments.push(argument);
            }
            match replacement(machine, &arguments) {
                Some(result) if machine.reg(Reg::Pc) == address => machine.return_with(result),
                None if machine.hooks().is_stopping => machine.cpu_mut().probes.announced = None,
                _ => {}
            }
        }))
    }

    fn return_with(&mut self, result: Value) {
        let slot = self.slots().next(result.kind());
        self.write_slot(slot, result).expect("a result goes in registers");
        self.branch(self.reg(Reg::Lr));
    }

    /// Branches as BX does.
    fn branch(&mut self, target: u32) {
        let regs = &mut self.cpu_mut().regs;
        regs.thumb = target & 1 != 0;
        regs.it = ItState::NONE;
        self.jump(if target & 1 != 0 { target & !1 } else { target & !3 });
    }
}
