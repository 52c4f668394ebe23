//! Calls to probes, and keeping the pinned registers in step with their slots in the processor for them.
//!
//! A probe sees the registers in their slots, and may change any of them. So only those written since the last
//! probe are stored, and between two probes only those in use are loaded.

use opposable_cpu::probes::Probe;
use opposable_isa::{ItState, Reg, RegList};

use super::{Lowering, State};
use crate::backend::x64::encoder::{Gpr, Mem, Size};
use crate::backend::x64::fields::{cpu_field, frame_field, register_slot};
use crate::backend::x64::prelude::call_service;
use crate::backend::x64::registers::{BUDGET, PINNED};
use crate::host::frame::Service;
use crate::region::{Edge, Flow};

const ALL: RegList = RegList(u16::MAX);

/// Which parts of the processor's stored state agree with translated code.
#[derive(Clone, Copy)]
pub(super) struct SyncState {
    /// The registers whose slots are up to date.
    stored: RegList,
    /// Those of them whose host registers are not.
    unloaded: RegList,
    /// The processor's Thumb and IT state, if they are known.
    decoding: Option<(bool, ItState)>,
}

impl SyncState {
    pub const NONE: SyncState = SyncState { stored: RegList(0), unloaded: RegList(0), decoding: None };
    pub const WHOLE: SyncState = SyncState { stored: ALL, unloaded: ALL, decoding: None };

    pub fn unloaded(self) -> RegList {
        RegList(PINNED.iter().fold(RegList(0), |all, &(guest, _)| all.with(guest)).0 & self.unloaded.0)
    }

    /// What is left of it when the interpreter may have done an instruction.
    pub fn after_interpreter(self) -> SyncState {
        SyncState { decoding: None, ..self }
    }

    /// Keeps only what also holds in `other`.
    pub fn meet(&mut self, other: &SyncState) {
        self.stored.0 &= other.stored.0;
        self.unloaded.0 |= other.unloaded.0;
        self.decoding = self.decoding.filter(|_| self.decoding == other.decoding);
        debug_assert_eq!(self.unloaded.0 & !self.stored.0, 0);
    }
}

impl Lowering<'_, '_> {
    /// Calls a probe before the current instruction, on the host's stack.
    pub(super) fn call_probe(&mut self, probe: Probe) {
        let (place, pending) = (self.node.step.place, self.state.pending);
        let service = match (probe, self.source.cpu.probes.set().has_shortcut(probe, place.address())) {
            (Probe::Block, false) => Service::ProbeBlock,
            (Probe::Block, true) => Service::BlockShortcut,
            (Probe::Instruction, false) => Service::ProbeInstruction,
            (Probe::Instruction, true) => Service::InstructionShortcut,
        };
        self.save_flags(self.live);
        self.store_registers();
        let before = self.state.sync;
        if before.decoding.is_none_or(|(thumb, _)| thumb != place.thumb()) {
            self.asm.mov_sized(Size::Byte, cpu_field!(regs.thumb), i32::from(place.thumb()));
        }
        if before.decoding.is_none_or(|(_, it)| it != place.it()) {
            self.asm.mov_sized(Size::Byte, cpu_field!(regs.it), i32::from(place.it().0 as i8));
        }
        if let Some(counted) = self.counted {
            self.asm.mov(frame_field!(probed), counted);
        }

        self.asm.mov(Gpr::Rsi, place.address());
        self.asm.lea_sized(Size::Qword, Gpr::Rdx, Mem::at(BUDGET, -pending));
        call_service(self.asm, service, self.options.prelude.abandon);
        let sync = SyncState { decoding: Some((place.thumb(), place.it())), ..SyncState::WHOLE };
        self.state = State { pending, sync, ..State::ENTRY };
    }

    /// Loads the registers that the current instruction needs, and notes those that it writes.
    pub(super) fn take_registers(&mut self) {
        let (node, step) = (self.node, &self.node.step);
        if let Flow::Jump(_) = step.flow {
            // A conditional jump has no code on its edges, so the registers must be ready for both.
            [node.target, node.next].into_iter().flatten().for_each(|edge| self.sync_registers(edge));
        }
        if !self.state.sync.stored.is_empty() {
            let facts = step.insn.facts(step.place.address());
            let stays_in_region = matches!(step.flow, Flow::Next | Flow::Jump(_)) && !self.logs_transfers();
            self.load_registers(if stays_in_region { RegList(facts.reads.0 | facts.writes.0) } else { ALL });
            let unpinned = RegList(0).with(Reg::Lr).with(Reg::Pc);
            self.state.sync.stored.0 &= !facts.writes.0 | unpinned.0;
        }
    }

    /// Puts the registers where `edge` needs them. T0, T1 and EFLAGS are left alone.
    pub(super) fn sync_registers(&mut self, edge: Edge) {
        match edge {
            Edge::Inside(index) if self.region.nodes[index].expects_stored_registers => {
                self.store_registers()
            }
            Edge::Inside(index)
                if !self.region.nodes[index].is_label && !self.region.nodes[index].is_fixed() => {}
            _ => self.load_all_registers(),
        }
    }

    pub(super) fn store_registers(&mut self) {
        let stored = std::mem::replace(&mut self.state.sync.stored, ALL);
        for (guest, host) in PINNED.into_iter().filter(|&(guest, _)| !stored.contains(guest)) {
            self.asm.mov(register_slot(guest), host);
        }
    }

    pub(super) fn load_all_registers(&mut self) {
        self.load_registers(ALL);
    }

    fn load_registers(&mut self, wanted: RegList) {
        let missing = RegList(self.state.sync.unloaded.0 & wanted.0);
        if missing.is_empty() {
            return;
        }
        for (guest, host) in PINNED.into_iter().filter(|&(guest, _)| missing.contains(guest)) {
            self.asm.mov(host, register_slot(guest));
        }
        self.state.sync.unloaded.0 &= !missing.0;
    }
}
