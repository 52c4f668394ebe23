//! Traces: a line for each instruction, with what it changed.

mod functions;
mod line;

use std::fmt::Write as _;
use std::io::{self, Write};
use std::mem;
use std::ops::Range;

use opposable_cpu::dry_run::{DryRun, NoDevices};
use opposable_cpu::memory::{Span, Spans};
use opposable_cpu::system::Transition;
use opposable_cpu::{Cpu, Trap};
use opposable_isa::{AccessKind, Flow};
use opposable_machine::outside::output::Log;
use opposable_machine::{Channel, Context, Observer, Wants};
use rustc_hash::FxHashMap;

pub use functions::code_of_functions;

use line::{Pending, describe, push_changes, system_registers_for};

use crate::peek::Code;

/// How much text is gathered before it is written to a file.
const BATCH_SIZE: usize = 64 << 10;
/// The most instructions whose text is cached.
const MAX_DESCRIPTIONS: usize = 1 << 16;

pub enum Destination {
    /// The console, in order with the guest's own output.
    Console,
    Log(Log),
    Writer(Box<dyn Write + Send>),
}

pub struct Tracer {
    destination: Destination,
    addresses: Spans,
    counts: Range<u64>,
    dry_run: DryRun,
    pending: Option<Pending>,
    /// The line that is being made.
    text: String,
    batch: Vec<u8>,
    /// The cached result of [`describe`], by the instruction's address, bits and IT state.
    descriptions: FxHashMap<(u32, u32, u8), String>,
    failure: Option<io::Error>,
}

impl Tracer {
    /// Traces the instructions at `addresses`, while the instruction count is in `counts`.
    pub fn new(cpu: &Cpu, destination: Destination, addresses: Spans, counts: Range<u64>) -> Tracer {
        Tracer {
            destination,
            addresses,
            counts,
            dry_run: DryRun::new(cpu),
            pending: None,
            text: String::new(),
            batch: Vec::new(),
            descriptions: FxHashMap::default(),
            failure: None,
        }
    }

    /// Writes what is left, and says whether all of the trace was written.
    pub fn finish(mut self) -> io::Result<()> {
        self.write_rest()
    }

    fn write_rest(&mut self) -> io::Result<()> {
        match (self.failure.take(), mem::replace(&mut self.destination, Destination::Console)) {
            (Some(error), _) => Err(error),
            (None, Destination::Log(log)) => log.finish(&self.batch),
            (None, Destination::Writer(mut out)) => out.write_all(&self.batch).and_then(|()| out.flush()),
            (None, Destination::Console) => Ok(()),
        }
    }

    fn covers(&self, cpu: &Cpu) -> bool {
        self.addresses.contains(cpu.regs.pc()) && self.counts.contains(&cpu.count)
    }

    fn traces_everywhere(&self) -> bool {
        self.addresses.iter().eq([Span::ALL])
    }

    fn begin(&mut self, cpu: &Cpu) {
        self.pending = Code::current(cpu).map(|code| {
            let facts = code.insn.facts(code.address);
            let may_store = facts.access.is_some_and(|access| access.kind != AccessKind::Read);
            let goes_on_here = facts.flow == Flow::Next && self.addresses.contains(code.end());
            // A dry run predicts stores, and the registers where the traced code is left. Watching every store, or
            // every instruction, would slow the code that is not traced.
            let predicted = (may_store || !goes_on_here && !self.traces_everywhere()).then(|| {
                self.dry_run.restart(cpu);
                self.dry_run.execute(cpu, &code.insn, &mut NoDevices).ok()
            });
            let effects = predicted.flatten();
            Pending {
                count: cpu.count,
                code,
                before: cpu.regs.clone(),
                system_registers: system_registers_for(cpu, code.insn.op),
                predicted: effects.is_some().then(|| self.dry_run.cpu.regs.clone()),
                stores: effects.map_or(Vec::new(), |effects| effects.stores),
            }
        });
    }

    /// Writes the line of the last instruction, if that has run.
    fn complete(&mut self, machine: &mut Context) {
        let count = machine.cpu.count;
        let Some(pending) = self.pending.take_if(|pending| pending.count < count) else { return };
        let after = if count == pending.count + 1 {
            Some(machine.unedited_registers())
        } else {
            pending.predicted.as_ref()
        };
        self.start_line(machine, &pending);
        push_changes(&mut self.text, machine.cpu, &pending, after.unwrap_or(&pending.before));
        self.end_line(machine);
    }

    fn start_line(&mut self, machine: &Context, Pending { count, code, .. }: &Pending) {
        if self.descriptions.len() >= MAX_DESCRIPTIONS {
            self.descriptions.clear();
        }
        let key = (code.address, code.insn.bits, code.insn.it.0);
        let description = self.descriptions.entry(key).or_insert_with(|| describe(machine, code));
        let _ = write!(self.text, "{count:>10}  {description}");
    }

    fn end_line(&mut self, machine: &mut Context) {
        self.text.truncate(self.text.trim_end_matches(' ').len());
        self.text.push('\n');
        if let Destination::Console = self.destination {
            machine.print(Channel::Recorder, self.text.as_bytes());
        } else {
            self.batch.extend_from_slice(self.text.as_bytes());
        }
        self.text.clear();
        if self.batch.len() >= BATCH_SIZE {
            self.write_batch(machine);
        }
    }

    /// What a slow reader has not taken is kept, and each further line waits for it again. In between, the run pauses
    /// and looks at its limits.
    fn write_batch(&mut self, machine: &mut Context) {
        let text = &self.batch;
        let written = match &mut self.destination {
            Destination::Log(log) if self.failure.is_none() => log.write_some(text),
            Destination::Writer(out) if self.failure.is_none() => out.write_all(text).map(|()| text.len()),
            _ => Ok(text.len()),
        };
        match written {
            Ok(size) => drop(self.batch.drain(..size)),
            Err(error) => {
                self.failure = Some(error);
                machine.stop();
            }
        }
        machine.ask_for_pause();
    }
}

impl Drop for Tracer {
    fn drop(&mut self) {
        // Only `finish` can report a failure.
        let _ = self.write_rest();
    }
}

impl Observer for Tracer {
    fn wants(&mut self, wants: &mut Wants) {
        if wants.is_during(&self.counts) {
            wants.instructions(self.addresses.iter());
        }
        wants.engine_returns();
        wants.traps();
        wants.transitions();
        wants.edits();
    }

    fn before_instruction(&mut self, machine: &mut Context) -> bool {
        self.complete(machine);
        if self.covers(machine.cpu) {
            self.begin(machine.cpu);
        }
        true
    }

    fn after_engine(&mut self, machine: &mut Context) {
        self.complete(machine);
    }

    /// What the host changes must not show as the work of an instruction.
    fn edited(&mut self, machine: &mut Context) {
        // A hook may have carried the instruction out itself.
        if self.pending.as_ref().is_some_and(|pending| pending.count + 1 == machine.cpu.count) {
            self.complete(machine);
        }
        self.pending = None;
        // `before_instruction` has been called for the instruction at the PC, and will not be called again.
        if machine.cpu.is_announced() && self.covers(machine.cpu) {
            self.begin(machine.cpu);
        }
    }

    fn host_call(&mut self, machine: &mut Context) {
        let Some(pending) = self.pending.take() else { return };
        self.start_line(machine, &pending);
        self.text.push_str(" (semihosting)");
        push_changes(&mut self.text, machine.cpu, &pending, &machine.cpu.regs);
        self.end_line(machine);
    }

    fn trap(&mut self, machine: &mut Context, trap: Trap) {
        let Some(pending) = self.pending.take() else { return };
        self.start_line(machine, &pending);
        let _ = write!(self.text, " ({trap})");
        self.end_line(machine);
    }

    fn transition(&mut self, machine: &mut Context, transition: Transition, _: bool) {
        if !self.traces_everywhere() || !self.counts.contains(&machine.cpu.count) {
            return;
        }
        let _ = match transition {
            Transition::Entered { exception, .. } => write!(self.text, "# {exception} is taken"),
            Transition::Left { exception: Some(exception) } => write!(self.text, "# {exception} returns"),
            Transition::Left { exception: None } => write!(self.text, "# an exception returns"),
        };
        self.end_line(machine);
    }
}
