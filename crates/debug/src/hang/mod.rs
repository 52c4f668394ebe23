//! Recognises a fault handler that will never return, and a machine in which nothing can change. A program may just be
//! slow, so we report only what we can prove.

mod idle;
mod inspector;
mod symptoms;

use opposable_cpu::Cpu;
use opposable_cpu::system::{Exception, FaultRecord, Line};
use opposable_isa::Flow;
use opposable_machine::Context;
use rustc_hash::FxHashMap;

pub use idle::{IdleLoop, is_frozen};
pub use inspector::Inspector;
pub use symptoms::{Symptom, SymptomFinder};

use crate::peek::{self, Code};
use crate::unwind::{self, CoreRegisters, Kind};

/// How many instructions after the fault a busy loop may run before it is reported, so that it can blink or print.
const BUSY_LOOP_GRACE: u64 = 1 << 26;
/// How many instructions after the fault a watchdog is waited for.
const WATCHDOG_GRACE: u64 = 1 << 32;
/// A program that has been reset so often from the handler of a fault is taken not to recover.
const MAX_WATCHDOG_RESETS: u64 = 4;
/// The most instructions in a loop that does something, and in the functions that it calls.
const MAX_LOOP_SIZE: usize = 4096;
const MAX_CALL_DEPTH: usize = 16;
/// The I bit of the CPSR.
const IRQ_MASKED: u32 = 1 << 7;

/// The fault whose handler is running.
pub fn fault_being_handled(cpu: &Cpu) -> Option<&FaultRecord> {
    // On the A and R profiles, a handler can leave by a plain branch.
    let is_in_handler = |fault: &&FaultRecord| {
        peek::is_microcontroller(cpu)
            || cpu.current_exception() == Some(fault.exception)
            || masks_interrupts(cpu)
    };
    cpu.first_fault().filter(is_in_handler)
}

/// Whether a fault handler is in an endless loop. A busy loop counts only from `grace` instructions after the
/// fault.
pub fn handler_loops(machine: &Context, grace: u64) -> bool {
    let cpu = &*machine.cpu;
    let Some(fault) = fault_being_handled(cpu) else { return false };
    is_in_idle_loop(machine) || cpu.count.saturating_sub(fault.count) >= grace && is_in_busy_loop(machine)
}

/// Whether ordinary interrupts are masked.
fn masks_interrupts(cpu: &Cpu) -> bool {
    if peek::is_microcontroller(cpu) {
        cpu.current_exception() == Some(Exception::HardFault)
    } else {
        cpu.status() & IRQ_MASKED != 0
    }
}

/// Whether the processor is in a loop that does nothing, and reads nothing that can change.
fn is_in_idle_loop(machine: &Context) -> bool {
    IdleLoop::find(machine).is_some_and(|found| {
        let may_be_interrupted = found.is_interruptible && !masks_interrupts(machine.cpu);
        let is_ram_constant =
            !may_be_interrupted && !machine.has_other_masters() && !machine.may_rtt_change(&found.loads);
        found.loads.is_empty() || is_ram_constant
    })
}

/// Whether a watchdog may yet get the program out of the handler of its fault, and is worth waiting for.
pub fn awaits_watchdog(machine: &Context) -> bool {
    let (cpu, outlook) = (&*machine.cpu, machine.outlook());
    let is_patient = fault_being_handled(cpu)
        .is_some_and(|fault| cpu.count.saturating_sub(fault.count) < WATCHDOG_GRACE)
        && cpu.resets().is_none_or(|resets| resets.after_faults < MAX_WATCHDOG_RESETS);
    is_patient && (outlook.may_reset || outlook.lines.contains(&Line::Nmi) && cpu.heeds(Line::Nmi))
}

/// Whether one of the handler's frames is in a loop that has no way out, whatever the data.
fn is_in_busy_loop(machine: &Context) -> bool {
    let cpu = &*machine.cpu;
    let frames = unwind::backtrace(cpu, machine.image(), CoreRegisters::of(cpu), MAX_CALL_DEPTH);
    let mut in_handler = frames.iter().take_while(|frame| !matches!(frame.kind, Kind::Interrupted(_)));
    in_handler.any(|frame| {
        let start =
            if frame.kind == Kind::Current { Code::current(cpu) } else { Code::at_target(cpu, frame.resume) };
        start.is_some_and(|start| is_in_closed_loop(cpu, start))
    })
}

/// The control flow graph from some instruction on, without the functions that it calls.
#[derive(Default)]
struct FlowGraph {
    /// For the address of each instruction, those of the instructions that lead to it.
    predecessors: FxHashMap<u32, Vec<u32>>,
    callees: Vec<u32>,
    can_return: bool,
}

impl FlowGraph {
    /// Builds the graph. Returns `None` if the code traps, which may end the program, or branches to a computed
    /// address, or has more instructions than `budget`.
    fn build(cpu: &Cpu, start: Code, budget: &mut usize) -> Option<FlowGraph> {
        let (mut graph, mut pending) = (FlowGraph::default(), vec![start]);
        graph.predecessors.insert(start.address, Vec::new());
        while let Some(code) = pending.pop() {
            *budget = budget.checked_sub(1)?;
            let mut successors = Vec::new();
            match code.flow() {
                Flow::Next => {}
                Flow::Jump => successors.push(Code::at_target(cpu, code.target()?)?),
                Flow::Call => graph.callees.push(code.target()?),
                Flow::Return => graph.can_return = true,
                Flow::Trap => return None,
            }
            if code.falls_through() {
                successors.push(code.next(cpu)?);
            }
            for next in successors {
                pending.extend((!graph.predecessors.contains_key(&next.address)).then_some(next));
                graph.predecessors.entry(next.address).or_default().push(code.address);
            }
        }
        Some(graph)
    }

    /// Whether `address` can be reached from every instruction in the graph.
    fn always_leads_to(mut self, address: u32) -> bool {
        let mut pending = vec![address];
        while let Some(address) = pending.pop() {
            pending.extend(self.predecessors.remove(&address).unwrap_or_default());
        }
        self.predecessors.is_empty()
    }
}

fn is_in_closed_loop(cpu: &Cpu, start: Code) -> bool {
    let mut budget = MAX_LOOP_SIZE;
    let Some(mut graph) = FlowGraph::build(cpu, start, &mut budget) else { return false };
    let (mut callees, mut examined) = (std::mem::take(&mut graph.callees), Vec::new());
    while let Some(callee) = callees.pop() {
        if !examined.contains(&callee) {
            examined.push(callee);
            match Code::at_target(cpu, callee).and_then(|entry| FlowGraph::build(cpu, entry, &mut budget)) {
                Some(inner) if inner.can_return => callees.extend(inner.callees),
                _ => return false,
            }
        }
    }
    !graph.can_return && graph.always_leads_to(start.address)
}
