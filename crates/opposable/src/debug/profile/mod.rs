//! `--profile`: follows calls, returns and exceptions, and charges each instruction to one call stack.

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
use rustc_hash::FxHashMap;

pub use summary::Profile;

use super::peek::{self, LR, ON_PROCESS_STACK, SP};
use stacks::Stacks;
use tree::{NodeId, Tree};

/// Of calls that have not returned, so many are remembered. A program may never return at all.
const MAX_CALLS: usize = 1 << 16;
/// Threads that have ended are never resumed, so all are forgotten when there seem to be this many.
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
    /// The handler that `thread` was has returned, and nothing has taken its place yet.
    has_returned: bool,
    /// The threads that exceptions have interrupted, by their SP. That tells which one a return resumes.
    suspended: FxHashMap<u32, Thread>,
    /// The SP of `thread` when it last ran.
    sp: u32,
    /// How many instructions have been charged.
    count: u64,
}

fn place(cpu: &Cpu) -> u32 {
    cpu.regs.pc() | u32::from(cpu.regs.thumb)
}

impl Profiler {
    pub fn new(cpu: &Cpu, image: Arc<Image>) -> Profiler {
        let mut profiler = Profiler {
            tree: Tree::new(image),
            stacks: Stacks::default(),
            thread: Thread::default(),
            has_returned: true,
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

    pub(super) fn function_bounds(&self) -> Vec<u32> {
        self.tree.functions.bounds()
    }

    /// Accounts for all that has run.
    pub(super) fn catch_up(&mut self, cpu: &mut Cpu) {
        self.follow(cpu);
        cpu.probes.transfers.clear();
        self.charge(cpu.count);
        self.sp = cpu.regs.r[SP];
        let lowest = std::mem::replace(&mut cpu.probes.lowest_sp, self.sp);
        if !self.stacks.known().covers(lowest, self.sp) {
            self.stacks.note(cpu, self.tree.function(self.thread.node), lowest, self.sp, place(cpu));
        }
    }

    pub(super) fn transition(&mut self, cpu: &Cpu, transition: Transition) {
        let Transition::Entered { exception, handler, .. } = transition else {
            self.has_returned = true;
            return;
        };
        self.charge(cpu.count);
        let interrupted = std::mem::take(&mut self.thread);
        if exception == Exception::Reset || self.suspended.len() >= MAX_THREADS {
            self.suspended.clear();
        }
        if exception == Exception::Reset {
            self.has_returned = true;
            return;
        }
        if !std::mem::take(&mut self.has_returned) {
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

    /// To be called after the last of the transitions that came together.
    pub(super) fn after_transitions(&mut self, cpu: &mut Cpu) {
        self.resume(cpu);
        cpu.probes.lowest_sp = self.sp;
    }

    fn resume(&mut self, cpu: &Cpu) {
        self.sp = cpu.regs.r[SP];
        if std::mem::take(&mut self.has_returned) {
            self.thread = self.suspended.remove(&self.sp).unwrap_or_default();
            let Thread { node, calls } = &mut self.thread;
            if !self.tree.holds(*node, place(cpu)) {
                *node = jump(&mut self.tree, calls, *node, place(cpu), self.sp);
            }
        }
        self.stacks.switch_to(self.sp, place(cpu));
    }

    fn charge(&mut self, count: u64) {
        self.tree.charge(self.thread.node, count - std::mem::replace(&mut self.count, count));
    }

    /// This is nearly all of a profile's cost, so what changes at each transfer is kept in local variables.
    fn follow(&mut self, cpu: &Cpu) {
        let Profiler { tree, stacks, thread, .. } = self;
        let mut calls = std::mem::take(&mut thread.calls);
        let (mut node, mut charged, mut known) = (thread.node, self.count, stacks.known());
        for &Transfer { count, target, sp, link, lowest_sp } in &cpu.probes.transfers {
            if !known.covers(lowest_sp, sp) {
                stacks.note(cpu, tree.function(node), lowest_sp, sp, target);
                known = stacks.known();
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
            // The outermost stay, so that the stacks are right again once a deep recursion has returned.
            calls.drain(MAX_CALLS / 4..MAX_CALLS * 3 / 4);
        }
        (*thread, self.count) = (Thread { node, calls }, charged);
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
