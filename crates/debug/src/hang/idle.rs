//! Recognises a loop that does nothing: each turn leaves the processor and its memory as they were.

use opposable_cpu::dry_run::{DryRun, NoDevices, Store};
use opposable_cpu::memory::{Contents, Permissions, Place, Span};
use opposable_cpu::{Access, Cpu};
use opposable_machine::Context;

use crate::peek::Code;

/// The most instructions in one turn.
const MAX_SIZE: usize = 256;

/// Such a loop, and what could end it.
pub struct IdleLoop {
    /// The RAM that it reads.
    pub loads: Vec<Span>,
    /// Whether an exception that may yet come would be taken somewhere in it.
    pub is_interruptible: bool,
}

impl IdleLoop {
    /// The loop that the processor is in. If it has yet to settle into one, a later call will find that.
    pub fn find(machine: &Context) -> Option<IdleLoop> {
        let (cpu, lines) = (&*machine.cpu, machine.outlook().lines);
        let mut copy = DryRun::new(cpu);
        let mut found = IdleLoop { loads: Vec::new(), is_interruptible: false };
        for _ in 0..MAX_SIZE {
            let code = Code::at(cpu, copy.cpu.regs.pc(), copy.cpu.regs.thumb, copy.cpu.regs.it)?;
            let effects = copy.execute(cpu, &code.insn, &mut NoDevices).ok()?;
            if effects.reads_device
                || effects.may_read_time
                || !effects.stores.iter().all(|store| is_plain(cpu, store))
            {
                return None;
            }
            found.loads.extend(effects.loads);
            found.is_interruptible |=
                copy.cpu.may_interrupt_itself() || lines.iter().any(|&line| copy.cpu.heeds(line));
            if copy.cpu.regs == cpu.regs && copy.cpu.system == cpu.system && has_same_memory(&copy, cpu) {
                let compared = cpu.compared_addresses(Access::Read);
                found.is_interruptible |=
                    found.loads.iter().any(|load| compared.iter().any(|span| span.overlaps(*load)));
                return Some(found);
            }
        }
        None
    }
}

/// Whether nothing at all can change any more.
pub fn is_frozen(machine: &Context) -> bool {
    let outlook = machine.outlook();
    !outlook.may_reset
        && !outlook.may_do_more
        && IdleLoop::find(machine)
            .is_some_and(|found| !found.is_interruptible && !machine.may_rtt_change(&found.loads))
}

/// Whether `store` does no more than change RAM. Code that is not optimised uses its stack in any loop.
fn is_plain(cpu: &Cpu, store: &Store) -> bool {
    let is_writable =
        |place: Place| place.contents == Contents::Ram && place.permissions.contains(Permissions::WRITE);
    cpu.memory.resolve(store.address).is_some_and(is_writable)
        && cpu.peek_system(store.address).is_none()
        && !cpu.memory.watches().writes.overlaps(Span::new(store.address, store.width.bytes().into()))
}

fn has_same_memory(copy: &DryRun, cpu: &Cpu) -> bool {
    copy.written.iter().all(|(&address, &byte)| {
        let mut real = [0];
        cpu.memory.read(address, &mut real).is_ok() && real == [byte]
    })
}
