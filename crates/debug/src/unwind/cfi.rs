//! Unwinding by the call frame information in `.debug_frame` (DWARF 5, section 6.4).

use gimli::{BaseAddresses, CfaRule, CieOrFde, DebugFrame, FrameDescriptionEntry, Register, RegisterRule};
use gimli::{RunTimeEndian, UnwindContext, UnwindSection};
use opposable_cpu::Cpu;
use opposable_image::{DwarfReader, Image};
use rustc_hash::FxHashMap;

use crate::peek::{LR, PC, SP};
use opposable_image::line_table::has_code_at_zero;

/// How to get the caller's registers at one address.
struct Rules {
    frame_base: usize,
    frame_offset: i64,
    /// The rule for each register that the function has changed.
    registers: Vec<(usize, RegisterRule<usize>)>,
}

pub struct CallFrames {
    section: DebugFrame<DwarfReader>,
    /// The entry of each function, in order of address.
    functions: Vec<FrameDescriptionEntry<DwarfReader>>,
    /// The rules found so far, by address. A runaway recursion needs the same few very many times.
    cache: FxHashMap<u32, Option<Rules>>,
}

impl CallFrames {
    pub fn new(image: &Image) -> CallFrames {
        let bytes = image.section(".debug_frame").and_then(|section| image.bytes(section.data).ok());
        let endian = if image.big_endian { RunTimeEndian::Big } else { RunTimeEndian::Little };
        let mut section = DebugFrame::from(DwarfReader::new(bytes.unwrap_or_default().into(), endian));
        section.set_address_size(4);

        let (bases, mut functions) = (BaseAddresses::default(), Vec::new());
        let mut entries = section.entries(&bases);
        while let Ok(Some(entry)) = entries.next() {
            if let CieOrFde::Fde(partial) = entry {
                functions.extend(partial.parse(DebugFrame::cie_from_offset));
            }
        }
        // Functions that the linker discarded are left at address zero.
        let zero_is_real = has_code_at_zero(image);
        functions.retain(|function| function.initial_address() != 0 || zero_is_real);
        functions.sort_by_key(FrameDescriptionEntry::initial_address);
        CallFrames { section, functions, cache: FxHashMap::default() }
    }

    /// The registers after a return from the code at `address`, with the Thumb state in bit 0 of the PC.
    pub fn caller(&mut self, cpu: &Cpu, address: u32, r: &[u32; 16]) -> Option<[u32; 16]> {
        if !self.cache.contains_key(&address) {
            self.cache.insert(address, self.rules_at(address.into()));
        }
        let rules = self.cache[&address].as_ref()?;
        let frame = r.get(rules.frame_base)?.wrapping_add(rules.frame_offset as u32);
        let mut caller = *r;
        caller[SP] = frame;
        for (register, rule) in &rules.registers {
            caller[*register] = match *rule {
                RegisterRule::SameValue => r[*register],
                RegisterRule::Offset(offset) => cpu.peek_word(frame.wrapping_add(offset as u32))?,
                RegisterRule::ValOffset(offset) => frame.wrapping_add(offset as u32),
                RegisterRule::Register(other) => *r.get(usize::from(other.0))?,
                _ => 0,
            };
        }
        caller[PC] = caller[LR];
        Some(caller)
    }

    fn rules_at(&self, address: u64) -> Option<Rules> {
        let started = self.functions.partition_point(|function| function.initial_address() <= address);
        let (function, mut context) = (self.functions[..started].last()?, UnwindContext::new());
        let bases = BaseAddresses::default();
        let row = function.unwind_info_for_address(&self.section, &bases, &mut context, address).ok()?;
        let &CfaRule::RegisterAndOffset { register, offset } = row.cfa() else { return None };
        let registers = (0..PC).filter_map(|index| Some((index, row.register(Register(index as u16))?)));
        Some(Rules { frame_base: register.0.into(), frame_offset: offset, registers: registers.collect() })
    }
}
