//! Recognises a fault whose handler will never return. Only a proof counts, since a handler may take its time.

use opposable_cpu::Cpu;
use opposable_cpu::system::{Exception, FaultRecord};
use opposable_isa::{Flow, Op};
use opposable_machine::Context;
use rustc_hash::FxHashMap;

use super::peek::{self, Code};
use super::rehearsal::Rehearsal;
use super::unwind::{self, Kind, State};

/// How many instructions a loop that does something, such as blinking or printing, is left to do it.
pub const PATIENCE: u64 = 1 << 26;
/// The most instructions in one turn of a loop that does nothing.
const MAX_IDLE_TURN: usize = 256;
/// The most instructions in any other loop, and in the functions that it calls.
const MAX_LOOP_SIZE: usize = 4096;
const MAX_CALL_DEPTH: usize = 16;
/// The I bit of the CPSR.
const IRQ_MASKED: u32 = 1 << 7;

/// The fault whose handler is running.
pub fn fault_in_hand(cpu: &Cpu) -> Option<&FaultRecord> {
    // On the A and R profiles, a handler can leave by a plain branch.
    let is_in_handler = |fault: &&FaultRecord| {
        peek::is_microcontroller(cpu) || cpu.current_exception() == Some(fault.exception) || is_alone(cpu)
    };
    cpu.first_fault().filter(is_in_handler)
}

/// Whether the handler of a fault is in an endless loop, and if that is a busy one, has had its `patience`.
pub fn handler_loops(machine: &Context, patience: u64) -> bool {
    let cpu = &*machine.cpu;
    let Some(fault) = fault_in_hand(cpu) else { return false };
    is_idle(cpu) || cpu.count.saturating_sub(fault.count) >= patience && is_trapped(machine)
}

/// Whether ordinary interrupts are kept out.
fn is_alone(cpu: &Cpu) -> bool {
    if peek::is_microcontroller(cpu) {
        cpu.current_exception() == Some(Exception::HardFault)
    } else {
        cpu.status() & IRQ_MASKED != 0
    }
}

/// Whether the processor comes back to the same state, by a way that nothing can change.
fn is_idle(cpu: &Cpu) -> bool {
    let mut copy = Rehearsal::new(cpu);
    let mut seen = Vec::new();
    while seen.len() < MAX_IDLE_TURN {
        let regs = copy.cpu.regs.clone();
        if seen.contains(&regs) {
            // A loop that has not been reached yet is found again when it has.
            return seen[0].pc() == regs.pc();
        }
        let Some(code) = Code::at(cpu, regs.pc(), regs.thumb, regs.it) else { return false };
        // A coprocessor's register may be a counter.
        let may_vary = matches!(code.insn.op, Op::Coprocessor(_));
        match copy.execute(cpu, &code.insn, &[]) {
            Ok(effects) if effects.reads_memory && !is_alone(cpu) => return false,
            Ok(effects) if effects.stores.is_empty() && !effects.reads_device && !may_vary => seen.push(regs),
            _ => return false,
        }
    }
    false
}

/// Whether one of the handler's frames is in a loop that has no way out, whatever the data.
fn is_trapped(machine: &Context) -> bool {
    let cpu = &*machine.cpu;
    let frames = unwind::backtrace(cpu, machine.image(), State::of(cpu), MAX_CALL_DEPTH);
    let mut in_handler = frames.iter().take_while(|frame| !matches!(frame.kind, Kind::Interrupted(_)));
    in_handler.any(|frame| {
        let start =
            if frame.kind == Kind::Current { Code::current(cpu) } else { Code::at_target(cpu, frame.resume) };
        start.is_some_and(|start| is_in_closed_loop(cpu, start))
    })
}

/// The code that can run from some instruction on, without entering what it calls.
#[derive(Default)]
struct Reach {
    /// For each address, those that lead to it.
    origins: FxHashMap<u32, Vec<u32>>,
    callees: Vec<u32>,
    can_return: bool,
}

impl Reach {
    /// Is `None` if the code traps, which may end the program, or branches to a computed address.
    fn from(cpu: &Cpu, start: Code, budget: &mut usize) -> Option<Reach> {
        let (mut reach, mut pending) = (Reach::default(), vec![start]);
        reach.origins.insert(start.address, Vec::new());
        while let Some(code) = pending.pop() {
            *budget = budget.checked_sub(1)?;
            let mut successors = Vec::new();
            match code.flow() {
                Flow::Next => {}
                Flow::Jump => successors.push(Code::at_target(cpu, code.target()?)?),
                Flow::Call => reach.callees.push(code.target()?),
                Flow::Return => reach.can_return = true,
                Flow::Trap => return None,
            }
            if code.falls_through() {
                successors.push(code.next(cpu)?);
            }
            for next in successors {
                pending.extend((!reach.origins.contains_key(&next.address)).then_some(next));
                reach.origins.entry(next.address).or_default().push(code.address);
            }
        }
        Some(reach)
    }

    fn always_leads_to(mut self, address: u32) -> bool {
        let mut pending = vec![address];
        while let Some(address) = pending.pop() {
            pending.extend(self.origins.remove(&address).unwrap_or_default());
        }
        self.origins.is_empty()
    }
}

fn is_in_closed_loop(cpu: &Cpu, start: Code) -> bool {
    let mut budget = MAX_LOOP_SIZE;
    let Some(mut reach) = Reach::from(cpu, start, &mut budget) else { return false };
    let (mut callees, mut examined) = (std::mem::take(&mut reach.callees), Vec::new());
    while let Some(callee) = callees.pop() {
        if !examined.contains(&callee) {
            examined.push(callee);
            match Code::at_target(cpu, callee).and_then(|entry| Reach::from(cpu, entry, &mut budget)) {
                Some(inner) if inner.can_return => callees.extend(inner.callees),
                _ => return false,
            }
        }
    }
    !reach.can_return && reach.always_leads_to(start.address)
}
