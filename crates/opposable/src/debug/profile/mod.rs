//! `--profile`: follows calls, returns and exceptions, and charges each instruction to one call stack.

mod flame;
mod functions;
mod stacks;
mod summary;
mod tree;

use std::sync::Arc;

use opposable_cpu::Cpu;
use opposable_cpu::probes::Transfer;
use opposable_cpu::system::{Exception, Transition};
use opposable_machine::image::Image;
use rustc_hash::FxHashMap;

pub use summary::Profile;

use super::peek::{self, FIRST_EXC_RETURN, LR, ON_PROCESS_STACK, SP};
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
        let is_micro = peek::is_microcontroller(cpu);
        for transfer in &cpu.probes.transfers {
            if !self.stacks.is_known(transfer.lowest_sp, transfer.sp) {
                self.note_stack(cpu, transfer.lowest_sp, transfer.sp, transfer.target);
            }
            self.charge(transfer.count);
            self.follow(transfer, is_micro);
        }
        cpu.probes.transfers.clear();
        self.charge(cpu.count);
        self.sp = cpu.regs.r[SP];
        let lowest = std::mem::replace(&mut cpu.probes.lowest_sp, self.sp);
        if !self.stacks.is_known(lowest, self.sp) {
            self.note_stack(cpu, lowest, self.sp, place(cpu));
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
            if !self.tree.holds(self.thread.node, place(cpu)) {
                self.jump(place(cpu), self.sp);
            }
        }
        self.stacks.switch_to(self.sp, place(cpu));
    }

    #[inline(always)]
    fn charge(&mut self, count: u64) {
        self.tree.charge(self.thread.node, count - std::mem::replace(&mut self.count, count));
    }

    #[inline(always)]
    fn follow(&mut self, &Transfer { target, sp, link, .. }: &Transfer, is_micro: bool) {
        let Thread { node, calls } = &mut self.thread;
        if link != 0 {
            let callee = self.tree.call(*node, target);
            // A call that stays in its node is a long jump, or a recursion too deep to be told apart.
            if callee != *node {
                if calls.len() == MAX_CALLS {
                    calls.drain(..MAX_CALLS / 2);
                }
                calls.push(Call { link, sp, caller: std::mem::replace(node, callee) });
            }
            return;
        }
        match calls.last() {
            Some(call) if call.link == target && call.sp == sp => {
                *node = call.caller;
                calls.pop();
            }
            last if self.tree.holds(*node, target) && last.is_none_or(|call| sp <= call.sp) => {}
            _ if is_micro && target >= FIRST_EXC_RETURN => {}
            _ => self.jump(target, sp),
        }
    }

    /// Follows a tail call, a `longjmp`, or a return that does not go to the instruction after its call.
    fn jump(&mut self, target: u32, sp: u32) {
        let Thread { node, calls } = &mut self.thread;
        while let Some(call) = calls.pop_if(|call| call.sp < sp) {
            *node = call.caller;
        }
        let mut level = calls.iter().enumerate().rev().take_while(|(_, call)| call.sp == sp);
        let returned_to = level.find(|(_, call)| self.tree.resumes(call.caller, target));
        if let Some((depth, call)) = returned_to {
            *node = call.caller;
            calls.truncate(depth);
        } else if !self.tree.holds(*node, target) {
            *node = self.tree.replace(*node, target);
        }
    }

    /// Notes that the running function took SP down to `lowest`, and left it at `sp` for the code at `next`.
    #[cold]
    fn note_stack(&mut self, cpu: &Cpu, lowest: u32, sp: u32, next: u32) {
        self.stacks.note(cpu, self.tree.function(self.thread.node), lowest, sp, next);
    }
}
