//! What `check` objects to.

use std::collections::HashSet;

use opposable_analysis::disasm::{Instruction, InstructionExt, Verdict};
use opposable_analysis::listing::{Item, Listing};
use opposable_image::SymbolKind;
use opposable_isa::{self as isa, Features, Profile, Reason};

/// Name prefixes of functions in GCC's unwinder. They save the registers of every kind of coprocessor, but run only
/// for frames that use one, so a feature that they lack is no finding.
const GUARDED_FUNCTIONS: [&str; 2] = ["__gnu_Unwind_Save_", "__gnu_Unwind_Restore_"];

#[derive(Clone, Copy)]
pub enum Kind {
    Unpredictable,
    Undefined,
    MissingFeature,
    BranchIntoIt,
}

impl Kind {
    pub fn key(self) -> &'static str {
        match self {
            Kind::Unpredictable => "unpredictable",
            Kind::Undefined => "undefined",
            Kind::MissingFeature => "missing-feature",
            Kind::BranchIntoIt => "branch-into-it",
        }
    }

    pub fn verdict(self) -> Verdict {
        match self {
            Kind::Unpredictable | Kind::BranchIntoIt => Verdict::Unpredictable,
            Kind::Undefined | Kind::MissingFeature => Verdict::Undefined,
        }
    }
}

pub struct Finding {
    pub instruction: Instruction,
    pub kind: Kind,
    pub reason: String,
}

/// The result of checking a section.
#[derive(Default)]
pub struct SectionResult {
    pub instructions: usize,
    /// Instructions that the CPU may well have, but that Opposable does not know.
    pub unsupported: usize,
    /// In order of address.
    pub findings: Vec<Finding>,
}

impl SectionResult {
    /// Checks a section. In code for a `newer_architecture`, an instruction that seems wrong may be valid there, so
    /// it is counted as unsupported and not reported.
    pub fn of(listing: &Listing, newer_architecture: bool) -> SectionResult {
        let mut result = SectionResult::default();
        let mut branches = Vec::new();
        let mut in_blocks = HashSet::new();
        for item in listing.items() {
            let Item::Code { instruction, certain: true, cases } = item else { continue };
            result.instructions += 1;
            result.check_encoding(listing, instruction, newer_architecture);
            let target = listing.branch_target(&instruction).and_then(|location| location.address);
            branches.extend(target.into_iter().chain(cases).map(|target| (instruction, target)));
            if instruction.insn().it.in_block() {
                in_blocks.insert(instruction.address());
                result.check_entry(listing, instruction);
            }
        }
        for (instruction, target) in branches.into_iter().filter(|(_, target)| in_blocks.contains(target)) {
            let reason = format!("it branches into an IT block, at {target:#x}");
            result.findings.push(Finding { instruction, kind: Kind::BranchIntoIt, reason });
        }
        result.findings.sort_by_key(|finding| finding.instruction.address());
        result
    }

    fn check_encoding(&mut self, listing: &Listing, instruction: Instruction, newer_architecture: bool) {
        let kind = match instruction.insn().verdict {
            _ if instruction.verdict() == Verdict::Ok || instruction.is_deliberate_trap() => return,
            _ if newer_architecture => return self.unsupported += 1,
            isa::Verdict::Undefined(reason) if may_have(listing, reason) => return self.unsupported += 1,
            isa::Verdict::Undefined(Reason::Lacks(_)) if is_guarded(listing, instruction.address()) => return,
            isa::Verdict::Undefined(Reason::Lacks(_)) => Kind::MissingFeature,
            isa::Verdict::Undefined(_) => Kind::Undefined,
            _ => Kind::Unpredictable,
        };
        self.findings.push(Finding { instruction, kind, reason: instruction.reason().unwrap_or_default() });
    }

    /// Reports a function that starts at `instruction`, inside an IT block. Its callers may be in other files.
    fn check_entry(&mut self, listing: &Listing, instruction: Instruction) {
        if let Some((symbol, 0)) = listing.locate(instruction.address()).symbol
            && symbol.kind == SymbolKind::Function
        {
            let reason = "a function starts here, so each call to it branches into an IT block".into();
            self.findings.push(Finding { instruction, kind: Kind::BranchIntoIt, reason });
        }
    }
}

/// Whether the CPU may have the extension that `reason` calls unsupported.
fn may_have(listing: &Listing, reason: Reason) -> bool {
    let core = listing.core;
    match reason {
        Reason::AdvancedSimd => core.profile() == Profile::Application && core.has(Features::VFP_D32),
        Reason::Virtualization => core.profile() == Profile::Application && core.has(Features::DIVIDE_ARM),
        Reason::ThumbEe => true,
        _ => false,
    }
}

fn is_guarded(listing: &Listing, address: u32) -> bool {
    let has_prefix = |name: &str| GUARDED_FUNCTIONS.iter().any(|prefix| name.starts_with(prefix));
    listing.locate(address).symbol.is_some_and(|(symbol, _)| has_prefix(&symbol.name))
}
