//! A copy of the registers and the stacks, from which a backtrace can be made later.
//!
//! Unwinding reads tables and DWARF, which takes far longer than a short run. So every stop only copies the top of
//! the stack, and unwinding waits until someone asks for the backtrace.

use std::sync::Arc;

use opposable_cpu::memory::{Backing, Contents, Permissions, Span, Spans};
use opposable_cpu::{Cpu, Processor};
use opposable_image::Image;
use opposable_isa::Core;
use opposable_machine::Platform;

use super::Backtrace;
use crate::peek::{self, LR, PC, SP};
use crate::unwind::CoreRegisters;

/// The other stack pointers that the code which an exception interrupted may have used.
const OTHER_STACKS: [&str; 6] = ["psp", "sp_usr", "sp_svc", "sp_irq", "sp_abt", "sp_und"];
/// Code that the image does not hold is copied in pieces of this size, around each address that may be a frame's.
const CODE_PIECE: u32 = 1 << 10;
const MAX_CODE_PIECES: usize = 64;
/// How many words at the top of a stack are examined for such addresses.
const MAX_SCANNED_WORDS: usize = 256;

pub struct SavedStack {
    core: Core,
    processor: Processor,
    state: CoreRegisters,
    image: Option<Arc<Image>>,
    /// Stacks and code, each with its address.
    memory: Vec<(u32, Vec<u8>)>,
}

impl SavedStack {
    /// Copies up to `size` bytes of each stack. If `at_fault`, the backtrace starts at the instruction of
    /// [`Cpu::first_fault`], and not in its handler.
    pub fn new(cpu: &Cpu, platform: &Platform, at_fault: bool, size: u32) -> SavedStack {
        let state = cpu
            .first_fault()
            .filter(|_| at_fault)
            .map_or_else(|| CoreRegisters::of(cpu), CoreRegisters::before);
        let image = platform.image.clone();
        let mut saved =
            SavedStack { core: cpu.core, processor: cpu.save_processor(), state, image, memory: Vec::new() };

        let base = platform.state.heap_info().stack_base;
        let stack_at = |sp: u32| Span::new(sp, if sp <= base { size.min(base - sp) } else { size }.into());
        saved.copy(cpu, stack_at(state.r[SP]));
        if cpu.current_exception().is_some() {
            for sp in OTHER_STACKS.into_iter().filter_map(|name| cpu.system_register(name)) {
                saved.copy(cpu, stack_at(sp));
            }
        }
        saved.copy_code(cpu);
        saved
    }

    pub fn unwind(&self) -> Backtrace {
        let image = self.image.as_deref();
        let segments = image.into_iter().flat_map(|image| {
            image
                .segments
                .iter()
                .filter_map(|segment| Some((segment.address, image.bytes(segment.data).ok()?)))
        });
        let copies = self.memory.iter().map(|(address, bytes)| (*address, bytes.into()));
        let pieces: Vec<_> = segments.chain(copies).collect();

        let mut cpu = Cpu::new(self.core, self.processor.system.settings().clone(), Backing::Heap);
        cpu.load_processor(&self.processor);
        let spans: Spans =
            pieces.iter().map(|(address, bytes)| Span::new(*address, bytes.len() as u64)).collect();
        // Whatever does not fit only makes the backtrace shorter.
        for span in spans.iter() {
            let _ = cpu.memory.map(span, Permissions::all(), Contents::Ram);
        }
        for (address, bytes) in &pieces {
            let _ = cpu.memory.write(*address, bytes);
        }
        Backtrace::new(&cpu, image, self.state)
    }

    /// Copies the parts of `span` that are memory. The SP of a stack that has overflowed may lie below them.
    fn copy(&mut self, cpu: &Cpu, span: Span) {
        let regions = cpu.memory.regions();
        let first = regions.partition_point(|region| region.span.end <= span.start);
        for region in regions[first..].iter().take_while(|region| region.span.start < span.end) {
            let part = region.span.intersection(span);
            let mut bytes = vec![0; part.size() as usize];
            if cpu.memory.read(part.start as u32, &mut bytes).is_ok() {
                self.memory.push((part.start as u32, bytes));
            }
        }
    }

    /// Copies the code around the PC and LR, unless the image holds it. With no image, it does the same for the
    /// words on the stack, since any may be a return address.
    fn copy_code(&mut self, cpu: &Cpu) {
        let is_in_image = |address: u32| {
            let mut segments = self.image.iter().flat_map(|image| &image.segments);
            segments.any(|segment| address.wrapping_sub(segment.address) < segment.data.size)
        };
        let stacks = self.memory.iter().filter(|_| self.image.is_none());
        let word = if cpu.mode().big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let words = stacks
            .flat_map(|(_, bytes)| bytes.as_chunks().0.iter().take(MAX_SCANNED_WORDS))
            .map(|&bytes| word(bytes));
        let mut pieces = Vec::new();
        for address in [self.state.r[PC], self.state.r[LR]].into_iter().chain(words.filter(|&word| word != 0))
        {
            // The call is just before a return address, and the rest of its function after.
            let start = address.saturating_sub(4) / CODE_PIECE * CODE_PIECE;
            if !pieces.contains(&start) && !is_in_image(address) && peek::is_memory(cpu, address) {
                pieces.push(start);
            }
            if pieces.len() == MAX_CODE_PIECES {
                break;
            }
        }
        for start in pieces {
            self.copy(cpu, Span::new(start, 2 * u64::from(CODE_PIECE)));
        }
    }
}
