//! Random programs with the structure of real ones: functions, loops, conditions, tables and literal pools.
//!
//! Each program draws its own mix of statements and its own few favourite instructions, since a fault that
//! needs several rare things together shows up sooner in many narrow programs than in a few broad ones.

mod control;
mod instructions;
mod memory;
mod pool;

use opposable_isa::{Arg, Core, Features, InstructionSet, Profile, Reg, RegList};
use opposable_testkit::Rng;

use crate::layout::PAGE;
use crate::{Builder, Program};
use instructions::Repertoire;
use pool::Literal;

/// Past this many bytes no more is begun, which keeps a program inside its pages.
const SIZE_BUDGET: usize = 3000;
const MAX_DEPTH: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    /// Only what the architecture defines exactly. The program ends, on an undefined instruction.
    Witness,
    /// Also devices, faults, traps, changing code and arbitrary bits. The program loops for ever.
    Engines,
}

type Statement = fn(&mut Generator);

struct Function {
    pointer: u32,
    clobbers: RegList,
}

struct Generator {
    rng: Rng,
    code: Builder,
    audience: Audience,
    repertoire: Repertoire,
    /// Each kind of statement, as often as it is likely.
    statements: Vec<Statement>,
    functions: Vec<Function>,
    literals: Vec<Literal>,
    /// What must keep its value here: SP, loop counters, a leaf's LR.
    reserved: RegList,
    /// How the current function returns: by popping these and the PC, or else through LR.
    saved: Option<RegList>,
    depth: u32,
    /// Whether accesses may stray from the data page.
    strays: bool,
}

pub fn program(rng: &mut Rng, core: Core, base: u32, audience: Audience) -> Program {
    let mut rng = Rng::new(rng.next_u64());
    let offset = rng.pick(&[0, PAGE - 400]) + 4 * rng.below(100);
    let mut generator = Generator {
        code: Builder::new(core, base, offset, InstructionSet::Thumb),
        audience,
        repertoire: Repertoire::new(&mut rng, core),
        statements: mix_of_statements(&mut rng, audience),
        functions: Vec::new(),
        literals: Vec::new(),
        reserved: RegList::default(),
        saved: None,
        depth: 0,
        strays: audience == Audience::Engines && rng.one_in(2),
        rng,
    };
    for _ in 0..generator.rng.below(5) {
        generator.function();
    }
    if audience == Audience::Engines {
        generator.handler();
    }
    generator.main();
    generator.write_literals();
    generator.code.program
}

fn mix_of_statements(rng: &mut Rng, audience: Audience) -> Vec<Statement> {
    let always: [(Statement, u32); 1] = [(Generator::data_processing, 6)];
    let often: [(Statement, u32); 12] = [
        (Generator::data_processing, 12),
        (Generator::favourite, 12),
        (Generator::floating_point, 16),
        (Generator::access, 10),
        (Generator::constant, 2),
        (Generator::conditional_run, 6),
        (Generator::if_else, 4),
        (Generator::counted_loop, 2),
        (Generator::call, 3),
        (Generator::switch, 1),
        (Generator::early_return, 1),
        (Generator::exclusive_update, 1),
    ];
    let hostile: [(Statement, u32); 5] = [
        (Generator::changing_code, 1),
        (Generator::trap, 1),
        (Generator::system, 1),
        (Generator::arbitrary_bits, 1),
        (Generator::free_loop, 1),
    ];
    let mut chosen = always.to_vec();
    chosen.extend(often.into_iter().filter(|_| !rng.one_in(3)));
    chosen.extend(hostile.into_iter().filter(|_| audience == Audience::Engines && rng.one_in(4)));
    chosen
        .into_iter()
        .flat_map(|(statement, weight)| vec![statement; 1 + rng.below(weight) as usize])
        .collect()
}

impl Generator {
    fn has(&self, features: Features) -> bool {
        self.code.program.core.has(features)
    }

    fn is_thumb(&self) -> bool {
        self.code.set == InstructionSet::Thumb
    }

    /// A register that may be overwritten, and is not one of `others`.
    fn scratch(&mut self, others: &[Reg]) -> Reg {
        let choices = if self.has(Features::THUMB2) && self.rng.one_in(2) { 13 } else { 8 };
        loop {
            let reg = Reg::new(self.rng.below(choices));
            if !self.reserved.contains(reg) && !others.contains(&reg) {
                return reg;
            }
        }
    }

    /// From a quarter of `most` statements to all.
    fn block(&mut self, most: u32) {
        self.depth += 1;
        for _ in 0..=most / 4 + self.rng.below(most - most / 4) {
            self.keep_literals_in_reach();
            if self.code.program.bytes.len() > SIZE_BUDGET || self.depth > MAX_DEPTH {
                self.data_processing();
                break;
            }
            self.rng.pick(&self.statements)(self);
        }
        self.depth -= 1;
    }

    fn begin_function(&mut self, saved: Option<RegList>) {
        let is_arm = self.has(Features::ARM) && self.rng.one_in(3);
        self.code.set = if is_arm { InstructionSet::Arm } else { InstructionSet::Thumb };
        self.code.align(if is_arm { 4 } else { 2 });
        self.saved = saved;
        self.reserved =
            RegList::default().with(Reg::Sp).with(if saved.is_some() { Reg::Sp } else { Reg::Lr });
    }

    fn function(&mut self) {
        let savable = if self.has(Features::THUMB2) { 0x1fff } else { 0xff };
        let saved = (!self.rng.one_in(2)).then(|| RegList(self.rng.next_u32() as u16 & savable | 0x10));
        self.begin_function(saved);
        let (pointer, first) = (self.code.pointer(), self.code.program.insns.len());
        if let Some(saved) = saved {
            self.code.emit("push", &[list(saved.with(Reg::Lr))]);
        }
        self.block(12);
        let callee_clobbers = self.leave();
        self.place_literals();

        let body = &self.code.program.insns[first..];
        let calls = body.iter().any(|(_, insn)| instructions::writes(insn).contains(Reg::Lr));
        let own = body.iter().fold(0, |all, (_, insn)| all | instructions::writes(insn).0);
        let inherited =
            self.functions.iter().filter(|_| calls).fold(0, |all, callee| all | callee.clobbers.0);
        let clobbers = RegList((own | inherited) & !saved.unwrap_or_default().0 | callee_clobbers.0);
        self.functions.push(Function { pointer, clobbers });
    }

    /// On the M profile, any function will do. Elsewhere, this one saves all and returns to the address in LR.
    fn handler(&mut self) {
        if self.code.program.core.profile() == Profile::Microcontroller {
            self.function();
            self.code.program.handler = self.functions.last().map(|function| function.pointer);
            return;
        }
        let general = RegList(0x1fff);
        self.begin_function(None);
        self.code.program.handler = Some(self.code.pointer());
        self.code.emit("push", &[list(general)]);
        self.data_processing();
        self.access();
        self.code.emit("pop", &[list(general)]);
        self.code.emit("mov.s", &[Arg::Reg(Reg::Pc), Arg::Reg(Reg::Lr)]);
        self.place_literals();
    }

    fn main(&mut self) {
        self.begin_function(Some(RegList::default()));
        self.code.program.entry = self.code.pointer();
        let top = self.code.here();
        self.block(24);
        for callee in 0..self.functions.len() {
            self.call_to(self.functions[callee].pointer);
            self.block(8);
        }
        self.block(12);
        match self.audience {
            Audience::Witness => self.undefined(),
            Audience::Engines => self.jump_far(top),
        }
        self.place_literals();
    }
}

fn list(list: RegList) -> Arg<'static> {
    Arg::List { list, caret: false }
}
