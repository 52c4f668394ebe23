//! Memory besides that of the board and the image: what the user asks for, and what a flat image may count on.

use opposable_cpu::Cpu;
use opposable_cpu::memory::{Contents, MapError, Memory, Permissions, Span, Spans};
use opposable_isa::Profile;

use crate::Context;

/// The Private Peripheral Bus of a Cortex-M.
const SYSTEM_REGISTERS: Span = Span { start: 0xe000_0000, end: 0xe010_0000 };

/// Maps RAM wherever nothing is in `span`, and returns those parts.
pub(super) fn fill(memory: &mut Memory, span: Span) -> Result<Vec<Span>, MapError> {
    let regions = memory.regions();
    let regions = regions[regions.partition_point(|region| region.span.end <= span.start)..].iter();
    let mapped: Spans =
        regions.map(|region| region.span).take_while(|found| found.start < span.end).collect();
    let free: Vec<Span> =
        mapped.gaps().map(|gap| gap.intersection(span)).filter(|gap| !gap.is_empty()).collect();
    free.iter().try_for_each(|&gap| memory.map(gap, Permissions::all(), Contents::Ram))?;
    Ok(free)
}

/// Maps the `size` bytes at `address` that the user asks for. They may overlap memory, which stays as it is.
pub(crate) fn map_requested(cpu: &mut Cpu, address: u32, size: u64) -> Result<(), String> {
    let span = Span::new(address, size);
    let refuse = |cause: &str| format!("the RAM of {size:#x} bytes at {address:#010x} {cause}");
    let mut regions = cpu.memory.regions().iter();
    if size == 0 {
        Err(refuse("is empty"))
    } else if span.size() != size {
        Err(refuse("reaches past the 4 GiB address space"))
    } else if cpu.core.profile() == Profile::Microcontroller && span.overlaps(SYSTEM_REGISTERS) {
        Err(refuse(&format!("overlaps the processor's own registers, at {SYSTEM_REGISTERS}")))
    } else if let Some(device) =
        regions.find(|region| matches!(region.contents, Contents::Device(_)) && region.span.overlaps(span))
    {
        Err(refuse(&format!("overlaps the device at {}", device.span)))
    } else {
        fill(&mut cpu.memory, span).map(drop).map_err(|error| refuse(&format!("does not fit: {error}")))
    }
}

impl Context<'_> {
    /// Maps the RAM that is only a guess. It comes last, and gets the addresses that all else has left.
    pub(crate) fn map_guessed_ram(&mut self, spans: &[Span]) {
        for &span in spans {
            // If the map is full, the program does without.
            let mapped = fill(&mut self.cpu.memory, span).unwrap_or_default();
            self.platform.state.guessed_ram.extend(mapped.iter().map(|span| (span.start, span.end)));
        }
    }

    /// Unmaps what is only guessed to be RAM in `span`, so that the user can put something there.
    pub fn give_up_guessed_ram(&mut self, span: Span) {
        let guessed = &mut self.platform.state.guessed_ram;
        for (start, end) in std::mem::take(guessed) {
            let overlap = span.intersection(Span { start, end });
            if overlap.is_empty() {
                guessed.push((start, end));
            } else {
                self.cpu.memory.unmap(overlap);
                guessed.extend(
                    [(start, overlap.start), (overlap.end, end)].iter().filter(|(start, end)| start < end),
                );
            }
        }
    }
}
