//! Chooses a processor by the instructions of a program, for when its attributes cannot be trusted.

use opposable_isa::{Core, Features, ItState, Verdict, decode_arm, decode_thumb};

use crate::{Image, Mapping, Section, SymbolKind};

/// Sections may share their bytes, so a small file could otherwise take very long.
const MAX_CODE_SIZE: u32 = 64 << 20;

/// `core` if it has all that the functions of `image` use. Otherwise the same with its FPU, or else the first
/// processor that has it all, and of the same profile if possible.
pub(super) fn raise(image: &Image, core: Core) -> Core {
    let is_kin = |other: &Core| other.has(Features::ARM) == core.has(Features::ARM);
    let mut candidates: Vec<Core> = Core::ALL.iter().copied().filter(is_kin).collect();
    candidates.sort_by_key(|other| (other.name != core.name, other.profile() != core.profile()));
    let choose = |needs: Features| candidates.iter().copied().find(|candidate| candidate.has(needs));
    let widest = candidates.iter().fold(Features::empty(), |all, candidate| all | candidate.features);

    let mut needs = core.features;
    // What no processor has along with the rest is probably data, or code that never runs.
    let mut add = |more: Features| {
        if !needs.contains(more) && choose(needs | more).is_some() {
            needs |= more;
        }
    };
    if image.hard_float {
        add(Features::VFP2);
    }
    let mut budget = MAX_CODE_SIZE;
    for section in image.sections.iter().filter(|section| section.executable) {
        let Some(left) = budget.checked_sub(section.data.size) else { break };
        budget = left;
        visit_functions(image, section, widest, &mut add);
    }
    match choose(needs).filter(|_| needs != core.features) {
        Some(raised) if needs.intersects(Features::FPU) => raised,
        Some(raised) => Core { features: raised.features - Features::FPU, ..raised },
        None => core,
    }
}

/// Calls `visit` with the features that each instruction needs. Outside functions, a linker may have put constants
/// that no mapping symbol marks.
fn visit_functions(image: &Image, section: &Section, features: Features, visit: &mut impl FnMut(Features)) {
    let symbols = image.symbols();
    let mut mappings = symbols.mappings(section.index).peekable();
    if mappings.peek().is_none() {
        return;
    }
    let bytes = image.bytes(section.data).unwrap_or_default();
    let half = |address: u32| {
        let pair = bytes.get(address.checked_sub(section.address)? as usize..)?.first_chunk()?;
        Some(u16::from_le_bytes(*pair))
    };
    let (mut address, mut mapping) = (section.address, Mapping::Data);
    for function in
        symbols.in_section(section.index).iter().filter(|symbol| symbol.kind == SymbolKind::Function)
    {
        address = address.max(function.address);
        while address.wrapping_sub(function.address) < function.size
            && let Some(first) = half(address)
        {
            while let Some((_, next)) = mappings.next_if(|&(start, _)| start <= address) {
                mapping = next;
            }
            let second = half(address.wrapping_add(2)).unwrap_or(0);
            let insn = match mapping {
                Mapping::Thumb => Some(decode_thumb(first, second, ItState::NONE, features)),
                Mapping::Arm => Some(decode_arm(u32::from(second) << 16 | u32::from(first), features)),
                Mapping::Data => None,
            };
            if let Some(insn) = insn.filter(|insn| insn.verdict == Verdict::Ok) {
                visit(insn.needs());
            }
            let Some(next) = address.checked_add(insn.map_or(2, |insn| insn.size.into())) else { return };
            address = next;
        }
    }
}
