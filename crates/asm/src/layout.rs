//! Gives every fragment its size and address, widening the instructions whose targets are too far.
//!
//! The passes make the choices that GNU as makes, since another order of widening can end in other bytes.

use crate::assembler::{Assembler, output_too_large};
use crate::diagnostic::{Problem, Result};
use crate::directives::{beyond_address_space, space_size};
use crate::expr::Expr;
use crate::placement::Placer;
use crate::sections::{Fragment, FragmentId, Location, SectionId, Stage, Tail};
use crate::source::Span;
use crate::{leb, limits};

const NARROW: u32 = 2;
const WIDE: u32 = 4;

/// Compiled code settles in fewer passes. Past this, chains of branches are followed and numbers stop shrinking.
const ORDINARY_PASSES: u32 = 12;

/// The fragments of one section, in order.
struct Plan {
    section: SectionId,
    fragments: Vec<FragmentId>,
    alignments: Vec<Alignment>,
    /// Whether only its own labels decide its sizes, so that it stays settled whatever other sections do.
    stands_alone: bool,
    passes: u32,
}

struct Alignment {
    rank: u32,
    power: u8,
    /// The index of the next alignment with a greater power.
    next_stricter: usize,
}

/// Where a pass is.
#[derive(Clone, Copy)]
struct Progress<'a> {
    plan: &'a Plan,
    /// The index of the first alignment that has not been passed.
    alignment: usize,
    /// How far this fragment has moved in this pass.
    stretch: i64,
}

impl Progress<'_> {
    /// How far a later fragment is likely to move, given that each alignment on the way absorbs some.
    fn stretch_at(self, rank: u32) -> i64 {
        let (mut power, mut index) = (0, self.alignment);
        while let Some(alignment) = self.plan.alignments.get(index).filter(|alignment| alignment.rank < rank)
        {
            power = alignment.power;
            index = alignment.next_stricter;
        }
        self.stretch - self.stretch % (1 << power)
    }
}

impl Assembler<'_> {
    pub(crate) fn lay_out(&mut self) -> Result<()> {
        self.sections.stage = if self.is_relocatable() { Stage::LaidOut } else { Stage::Placed };
        let (order, placer) = Placer::arrange(self);
        let mut plans: Vec<Plan> = order.into_iter().map(|section| self.plan(section)).collect();
        let mut unsettled = None;
        // Sizes in one section may depend on labels in another, so the first round only gives all an address.
        for round in 0..limits::MOST_PASSES {
            let mut placer = placer;
            unsettled = None;
            for plan in &mut plans {
                let start = placer.start_of(&self.sections[plan.section])?;
                let changed = match round {
                    0 => self.guess(plan, start)?,
                    2.. if plan.stands_alone => None,
                    _ => self.settle(plan, start)?,
                };
                unsettled = changed.or(unsettled);
                placer.pass(&self.sections[plan.section]);
            }
            if round > 0 && unsettled.is_none() {
                break;
            }
        }
        unsettled.map_or_else(|| self.check_total_size(), |span| Err(never_settles(span)))
    }

    /// Lays out a section again after fixed bytes were added to its end.
    pub(crate) fn extend_layout(&mut self, section: SectionId) -> Result<()> {
        let mut plan = self.plan(section);
        self.settle(&mut plan, self.sections[section].address).map(drop)
    }

    fn check_total_size(&self) -> Result<()> {
        let with_contents = || self.sections.ids().filter(|&id| self.sections[id].has_contents());
        if with_contents().map(|id| u64::from(self.sections[id].size)).sum::<u64>() <= limits::OUTPUT_BYTES {
            return Ok(());
        }
        let subsections = with_contents().flat_map(|id| &self.sections[id].subsections);
        let fragments =
            subsections.flat_map(|&(_, id)| &self.sections[id].fragments).map(|&id| &self.sections[id]);
        Err(output_too_large(
            fragments.max_by_key(|each| each.tail_size).map_or(self.statement, |each| each.span),
        ))
    }

    fn plan(&mut self, section: SectionId) -> Plan {
        let fragments = self.sections.rank_fragments(section);
        let mut alignments: Vec<Alignment> = Vec::new();
        let mut waiting: Vec<usize> = Vec::new();
        let mut stands_alone = self.is_relocatable();
        for &id in &fragments {
            stands_alone &=
                !matches!(self.sections[id].tail, Tail::Space { .. } | Tail::Org { .. } | Tail::Leb { .. });
            if let Fragment { tail: Tail::Align { power, .. }, rank, .. } = self.sections[id] {
                while let Some(earlier) = waiting.pop_if(|&mut earlier| alignments[earlier].power < power) {
                    alignments[earlier].next_stricter = alignments.len();
                }
                waiting.push(alignments.len());
                alignments.push(Alignment { rank, power, next_stricter: usize::MAX });
            }
        }
        Plan { section, fragments, alignments, stands_alone, passes: 0 }
    }

    /// Gives each tail its least size.
    fn guess(&mut self, plan: &Plan, start: u32) -> Result<Option<Span>> {
        self.sweep(plan, start, |asm, id, address, _| match asm.sections[id].tail {
            Tail::Align { power, max_skip, .. } => padding(address, power, max_skip),
            Tail::Instruction { .. } | Tail::Widened(_) => NARROW,
            Tail::Leb { .. } => 1,
            Tail::None | Tail::Space { .. } | Tail::Org { .. } => 0,
        })
    }

    /// Makes passes until nothing changes. Returns a statement whose size did, if any.
    fn settle(&mut self, plan: &mut Plan, start: u32) -> Result<Option<Span>> {
        let mut changed = None;
        loop {
            if plan.passes > ORDINARY_PASSES {
                self.widen_chains(plan);
            }
            let Some(span) = self.sweep(plan, start, Self::tail_size)? else { return Ok(changed) };
            changed = Some(span);
            plan.passes += 1;
            if plan.passes > limits::MOST_PASSES {
                return Err(never_settles(span));
            }
        }
    }

    /// One pass, in which `size_of` gives the size of each tail from its address.
    fn sweep(
        &mut self,
        plan: &Plan,
        start: u32,
        size_of: impl Fn(&mut Self, FragmentId, u32, Progress) -> u32,
    ) -> Result<Option<Span>> {
        let section = &mut self.sections[plan.section];
        let mut changed = (std::mem::replace(&mut section.address, start) != start).then_some(section.span);
        let mut progress = Progress { plan, alignment: 0, stretch: 0 };
        let mut address = u64::from(start);
        let mut largest = (0, section.span);
        for &id in &plan.fragments {
            let fragment = &mut self.sections[id];
            progress.stretch = address as i64 - i64::from(fragment.address);
            fragment.address = address as u32;
            address += u64::from(fragment.len);
            if matches!(fragment.tail, Tail::None) {
                continue;
            }
            let size = size_of(self, id, address as u32, progress);
            let fragment = &mut self.sections[id];
            if std::mem::replace(&mut fragment.tail_size, size) != size {
                changed = Some(fragment.span);
            }
            if size > largest.0 {
                largest = (size, fragment.span);
            }
            progress.alignment += usize::from(matches!(fragment.tail, Tail::Align { .. }));
            address += u64::from(size);
        }
        let size = u32::try_from(address - u64::from(start)).ok().filter(|_| address <= 1 << u32::BITS);
        self.sections[plan.section].size = size.ok_or_else(|| beyond_address_space(largest.1))?;
        Ok(changed)
    }

    /// The size that a tail needs now. One that cannot be found counts as small, and is reported when written.
    fn tail_size(&mut self, id: FragmentId, address: u32, progress: Progress) -> u32 {
        let Fragment { tail, tail_size, span, .. } = self.sections[id];
        match tail {
            Tail::None => 0,
            Tail::Align { power, max_skip, .. } => padding(address, power, max_skip),
            Tail::Space { count, size, .. } => self.space_tail(count, size, span).unwrap_or(0),
            Tail::Org { target, .. } => self.org_tail(id, target).unwrap_or(0),
            Tail::Leb { value, signed } => {
                let needed = self.evaluator().constant(value).map_or(1, |value| leb::len(value, signed));
                if progress.plan.passes > ORDINARY_PASSES { needed.max(tail_size) } else { needed }
            }
            Tail::Widened(_) | Tail::Instruction { settled: true, .. } => WIDE,
            Tail::Instruction { index, settled: false } => {
                let rank = self.sections[id].rank;
                let expected_move = |target: Location| match self.sections[target.fragment].rank {
                    later if later > rank && progress.stretch != 0 => progress.stretch_at(later),
                    _ => 0,
                };
                let gives_up = progress.plan.passes > limits::CAREFUL_PASSES;
                if !gives_up && self.reaches_narrow(index, address, expected_move) {
                    return NARROW;
                }
                // While earlier code is growing, a literal may be out of line for this pass only.
                self.sections[id].tail =
                    Tail::Instruction { index, settled: gives_up || progress.stretch <= 0 };
                WIDE
            }
        }
    }

    /// Widens, last first, the forward branches that the widening of later ones puts out of reach. A forward
    /// pass finds only one link of such a chain, which would make the time quadratic.
    fn widen_chains(&mut self, plan: &Plan) {
        let mut growth_from = vec![0i64; plan.fragments.len() + 1];
        for (rank, &id) in plan.fragments.iter().enumerate().rev() {
            let after = growth_from[rank + 1];
            growth_from[rank] = after;
            let Fragment { tail, tail_size, address, len, .. } = self.sections[id];
            let Tail::Instruction { index, settled: false } = tail else { continue };
            let growth_between = |target: Location| match self.sections[target.fragment].rank as usize {
                later if later > rank => after - growth_from[later],
                _ => 0,
            };
            if tail_size == NARROW
                && self.code.deferrals.is_branch(index)
                && !self.reaches_narrow(index, address.wrapping_add(len), growth_between)
            {
                self.sections[id].tail = Tail::Instruction { index, settled: true };
                growth_from[rank] += i64::from(WIDE - NARROW);
            }
        }
    }

    pub(crate) fn space_tail(&self, count: Expr, size: u8, span: Span) -> Result<u32> {
        let evaluator = self.evaluator();
        let count = evaluator.constant(count).map_err(|error| evaluator.explain(error, span))?;
        u32::try_from(space_size(count, size, span)?).map_err(|_| beyond_address_space(span))
    }

    pub(crate) fn org_tail(&self, id: FragmentId, target: Expr) -> Result<u32> {
        let Fragment { section, len, span, .. } = self.sections[id];
        let evaluator = self.evaluator();
        let target =
            evaluator.cancel(evaluator.expand(target).map_err(|error| evaluator.explain(error, span))?);
        let label = target.plus.and_then(|label| evaluator.location(label));
        let wanted = match label.filter(|&label| self.sections.section_of(label) == section) {
            Some(label) if target.minus.is_none() => {
                target.addend.wrapping_add(self.sections.offset(label).into())
            }
            _ => evaluator.number(target).map_err(|error| evaluator.explain(error, span))?,
        };
        let now = i64::from(self.sections.offset(Location { fragment: id, offset: len }));
        if wanted < now {
            return Err(Problem::new(span, format!("this would move back to offset {wanted:#x}"))
                .label(format!("the section already has {now:#x} bytes")));
        }
        u32::try_from(wanted - now).map_err(|_| beyond_address_space(span))
    }
}

pub(crate) fn padding(address: u32, power: u8, max_skip: u32) -> u32 {
    Some(address.wrapping_neg() % (1 << power)).filter(|&bytes| bytes <= max_skip).unwrap_or(0)
}

fn never_settles(span: Span) -> Problem {
    Problem::new(span, "the size of this never settles").label(format!(
        "it depends on itself, or on a chain of later sizes that takes over {} passes",
        limits::MOST_PASSES
    ))
}
