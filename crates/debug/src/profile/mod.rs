//! Profiles: follows calls, returns and exceptions, and charges each instruction to one call stack.

mod flame;
mod functions;
mod stacks;
mod summary;
mod tree;

use std::sync::Arc;

use opposable_cpu::Cpu;
use opposable_cpu::probes::Transfer;
use opposable_cpu::system::{Exception, FIRST_EXC_RETURN, Transition};
use opposable_image::Image;
use opposable_machine::{Context, Observer, Wants};
use rustc_hash::FxHashMap;

pub use summary::Profile;

use crate::peek::{self, LR, ON_PROCESS_STACK, SP};
use stacks::Stacks;
use tree::{NodeId, Tree};

/// The most open calls that are remembered. Some programs make calls that never return.
const MAX_CALLS: usize = 1 << 16;
/// The most suspended threads that are remembered. Those that have ended are never resumed and would pile up, so at
/// this limit all are forgotten.
const MAX_THREADS: usize = 1024;

/// A call that has not returned.
#[derive(Clone, Copy)]
struct Call {
    link: u32,
    sp: u32,
    caller: NodeId,
}

/// The main program, a task of an operating system, or a handler.
#[derive(Default)]
struct Thread {
    node: NodeId,
    calls: Vec<Call>,
}

pub struct Profiler {
    tree: Tree,
    stacks: Stacks,
    thread: Thread,
    /// Whether `thread` is over, as after an exception return or a reset, and the next one has yet to be chosen.
    is_between_threads: bool,
    /// The threads that exceptions have interrupted, by their SP. The SP after a return tells which one it resumes.
    suspended: FxHashMap<u32, Thread>,
    /// The SP of `thread` when it last ran.
    sp: u32,
    /// How many instructions have been charged.
    count: u64,
}

/// The PC, with the Thumb state in bit 0.
fn pc_with_thumb(cpu: &Cpu) -> u32 {
    cpu.regs.pc() | u32::from(cpu.regs.thumb)
}

impl Profiler {
    pub fn new(cpu: &Cpu, image: Arc<Image>) -> Profiler {
        let mut profiler = Profiler {
            tree: Tree::new(image),
            stacks: Stacks::default(),
            thread: Thread::default(),
            is_between_threads: true,
            suspended: FxHashMap::default(),
            sp: 0,
            count: cpu.count,
        };
        profiler.resume(cpu);
        profiler
    }

    pub fn finish(self) -> Profile {
        Profile::new(self.tree, self.stacks)
    }

    /// Charges all that has run since the last call, and updates the high-water marks.
    fn catch_up(&mut self, cpu: &Cpu) {
        self.follow_transfers(cpu);
        self.charge(cpu.count);
        self.sp = cpu.regs.r[SP];
        let lowest = cpu.probes.lowest_sp;
        if !self.stacks.current().covers(lowest, self.sp) {
            self.stacks.note(cpu, self.tree.function(self.thread.node), lowest, self.sp, pc_with_thumb(cpu));
        }
    }

    fn switch(&mut self, cpu: &Cpu, transition: Transition) {
        let Transition::Entered { exception, handler, .. } = transition else {
            self.is_between_threads = true;
            return;
        };
        self.charge(cpu.count);
        let interrupted = std::mem::take(&mut self.thread);
        if exception == Exception::Reset || self.suspended.len() >= MAX_THREADS {
            self.suspended.clear();
        }
        if exception == Exception::Reset {
            self.is_between_threads = true;
            return;
        }
        if !std::mem::take(&mut self.is_between_threads) {
            self.suspended.insert(self.sp, interrupted);
            if peek::is_microcontroller(cpu) {
                let frame =
                    if cpu.regs.r[LR] & ON_PROCESS_STACK != 0 { cpu.system_register("psp") } else { None };
                self.stacks.note_exception_frame(frame.unwrap_or(cpu.regs.r[SP]));
            }
        }
        let root = self.tree.exception(exception);
        self.thread.node = self.tree.enter(root, handler | u32::from(cpu.regs.thumb));
    }

    fn resume(&mut self, cpu: &Cpu) {
        self.sp = cpu.regs.r[SP];
        if std::mem::take(&mut self.is_between_threads) {
            self.thread = self.suspended.remove(&self.sp).unwrap_or_default();
            self.sync_with_pc(cpu);
        }
        self.stacks.switch_to(self.sp, pc_with_thumb(cpu));
    }

    /// Moves to the function that holds the PC, in case the PC got there without a branch.
    fn sync_with_pc(&mut self, cpu: &Cpu) {
        let Thread { node, calls } = &mut self.thread;
        if !self.tree.holds(*node, pc_with_thumb(cpu)) {
            *node = jump(&mut self.tree, calls, *node, pc_with_thumb(cpu), self.sp);
        }
    }

    /// Charges the instructions up to `count` to the current call stack.
    fn charge(&mut self, count: u64) {
        self.tree.charge(self.thread.node, count.saturating_sub(std::mem::replace(&mut self.count, count)));
    }

    /// Follows the transfers that the engine has logged. This loop is nearly all of a profile's cost, so what
    /// changes at each transfer is kept in local variables.
    fn follow_transfers(&mut self, cpu: &Cpu) {
        let Profiler { tree, stacks, thread, .. } = self;
        let mut calls = std::mem::take(&mut thread.calls);
        let (mut node, mut charged, mut stack) = (thread.node, self.count, stacks.current());
        for &Transfer { count, target, sp, link, lowest_sp } in &cpu.probes.transfers {
            if !stack.covers(lowest_sp, sp) {
                stacks.note(cpu, tree.function(node), lowest_sp, sp, target);
                stack = stacks.current();
            }
            tree.charge(node, count - std::mem::replace(&mut charged, count));
            if link != 0 {
                let callee = tree.call(node, target);
                // A call that stays in its node is a long jump, or a recursion too deep to be told apart.
                if callee != node {
                    calls.push(Call { link, sp, caller: std::mem::replace(&mut node, callee) });
                }
            } else if let Some(call) = calls.pop_if(|call| call.link == target && call.sp == sp) {
                node = call.caller;
            } else if target < FIRST_EXC_RETURN || !peek::is_microcontroller(cpu) {
                node = jump(tree, &mut calls, node, target, sp);
            }
        }
        if calls.len() > MAX_CALLS {
            // The outermost calls are kept, so that call stacks are right again once a deep recursion has returned.
            calls.drain(MAX_CALLS / 4..MAX_CALLS * 3 / 4);
        }
        *thread = Thread { node, calls };
        self.count = charged;
    }
}

impl Observer for Profiler {
    fn wants(&mut self, wants: &mut Wants) {
        wants.transfers(self.tree.functions.bounds());
        wants.transitions();
        wants.edits();
    }

    fn after_engine(&mut self, machine: &mut Context) {
        self.catch_up(machine.cpu);
    }

    fn host_call(&mut self, machine: &mut Context) {
        self.charge(machine.cpu.count + 1);
    }

    fn transition(&mut self, machine: &mut Context, transition: Transition, is_last: bool) {
        self.switch(machine.cpu, transition);
        if is_last {
            self.resume(machine.cpu);
        }
    }

    /// The host may have moved the PC, or gone back to a snapshot.
    fn edited(&mut self, machine: &mut Context) {
        // A hook may have completed one instruction in the engine's place.
        if machine.cpu.count == self.count + 1 {
            self.charge(machine.cpu.count);
        }
        self.count = machine.cpu.count;
        if !machine.cpu.is_returning() {
            self.resume(machine.cpu);
            self.sync_with_pc(machine.cpu);
        }
    }
}

/// Follows a tail call, a `longjmp`, or a return that does not go to the instruction after its call.
#[inline(always)]
fn jump(tree: &mut Tree, calls: &mut Vec<Call>, mut node: NodeId, target: u32, sp: u32) -> NodeId {
    while let Some(call) = calls.pop_if(|call| call.sp < sp) {
        node = call.caller;
    }
    let mut level = calls.iter().enumerate().rev().take_while(|(_, call)| call.sp == sp);
    if let Some((depth, &call)) = level.find(|(_, call)| tree.resumes(call.caller, target)) {
        calls.truncate(depth);
        return call.caller;
    }
    if tree.holds(node, target) { node } else { tree.replace(node, target) }
}
