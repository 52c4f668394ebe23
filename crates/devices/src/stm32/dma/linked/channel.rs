//! One channel: its blocks, its linked list, its trigger and its flags.

use serde::{Deserialize, Serialize};

use super::COMPLETE0;
use super::data::{BNDT, Data, End};
use crate::Level;
use crate::access::flag;
use crate::stm32::dma::controller;
use crate::stm32::dma::reach::{Reach, Side};

const LBAR: u32 = 0x00;
const FCR: u32 = 0x0c;
const SR: u32 = 0x10;
const CR: u32 = 0x14;
const TR1: u32 = 0x40;
const TR2: u32 = 0x44;
const BR1: u32 = 0x48;
const SAR: u32 = 0x4c;
const DAR: u32 = 0x50;
const TR3: u32 = 0x54;
const BR2: u32 = 0x58;
const LLR: u32 = 0x7c;

/// This one and those after it have two-dimensional addressing.
const FIRST_2D_CHANNEL: u8 = 12;

// CxSR. CxFCR and CxCR have the flags' bits too.
const IDLEF: u32 = 1 << 0;
const TCF: u32 = 1 << 8;
const HTF: u32 = 1 << 9;
const DTEF: u32 = 1 << 10;
const ULEF: u32 = 1 << 11;
const USEF: u32 = 1 << 12;
const SUSPF: u32 = 1 << 13;
const TOF: u32 = 1 << 14;
const FLAGS: u32 = 0x7f00;
const FIFOL_SHIFT: u32 = 16;

// CxCR
const EN: u32 = 1 << 0;
const RESET: u32 = 1 << 1;
const SUSP: u32 = 1 << 2;
const LSM: u32 = 1 << 16;
const PRIO_SHIFT: u32 = 22;
const CR_SETTINGS: u32 = 0x00c3_0000;

// CxTR2
const REQSEL: u32 = 0x7f;
const SWREQ: u32 = 1 << 9;
const DREQ: u32 = 1 << 10;
const BREQ: u32 = 1 << 11;
const TRIGM_SHIFT: u32 = 14;
const TRIGSEL_SHIFT: u32 = 16;
const TRIGPOL_SHIFT: u32 = 24;
const TCEM_SHIFT: u32 = 30;

// What TRIGM and TCEM choose. The fourth is a burst for TRIGM, and the whole list for TCEM.
const BLOCK: u32 = 0;
const REPEATED_BLOCK: u32 = 1;
const ITEM: u32 = 2;
const BURST: u32 = 3;
const LIST: u32 = 3;

// CxBR1
const BRC_SHIFT: u32 = 16;
const BRC: u32 = 0x7ff << BRC_SHIFT;

// CxLLR
const LA: u32 = 0xfffc;
const UB1: u32 = 1 << 29;
/// The bit that asks for each register of an item, in the order of their words in memory.
const UPDATES: [(u32, u32); 8] = [
    (1 << 31, TR1),
    (1 << 30, TR2),
    (UB1, BR1),
    (1 << 28, SAR),
    (1 << 27, DAR),
    (1 << 26, TR3),
    (1 << 25, BR2),
    (1 << 16, LLR),
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Channel {
    lbar: u32,
    flags: u32,
    cr: u32,
    tr2: u32,
    llr: u32,
    data: Data,
    /// What was last written to CxBR1.
    programmed: u32,
    /// With BREQ, whether the request for this block has come.
    has_request: bool,
    awaits_trigger: bool,
    /// One that has come early is remembered.
    has_trigger: bool,
}

impl Channel {
    pub fn read(&self, register: u32) -> u32 {
        match register {
            LBAR => self.lbar,
            SR => {
                let level = self.data.fifo_level() as u32 & 0xff;
                self.flags | flag(IDLEF, self.cr & (EN | SUSP) != EN) | level << FIFOL_SHIFT
            }
            CR => self.cr,
            TR1 => self.data.tr1,
            TR2 => self.tr2,
            BR1 => self.data.br1,
            SAR => self.data.addresses[0],
            DAR => self.data.addresses[1],
            TR3 => self.data.tr3,
            BR2 => self.data.br2,
            LLR => self.llr,
            _ => 0,
        }
    }

    pub fn write(&mut self, register: u32, value: u32, bus: &mut Reach) {
        match register {
            FCR => self.flags &= !value,
            CR => self.write_cr(value, bus),
            _ if self.cr & EN == 0 => self.set(register, value, bus.number),
            _ => {}
        }
    }

    /// Sets a register that the firmware or an item of the list gives.
    fn set(&mut self, register: u32, value: u32, number: u8) {
        let is_2d = number >= FIRST_2D_CHANNEL;
        match register {
            LBAR => self.lbar = value & 0xffff_0000,
            TR1 => self.data.tr1 = value & 0x5ffb_7bfb,
            TR2 => self.tr2 = value & 0xc33f_de7f,
            BR1 => {
                self.programmed = value & if is_2d { 0xf7ff_ffff } else { BNDT };
                self.data.br1 = self.programmed;
            }
            SAR => self.data.addresses[0] = value,
            DAR => self.data.addresses[1] = value,
            TR3 if is_2d => self.data.tr3 = value & 0x1fff_1fff,
            BR2 if is_2d => self.data.br2 = value,
            LLR => self.llr = value & if is_2d { 0xfe01_fffc } else { 0xf801_fffc },
            _ => {}
        }
    }

    /// Software cannot clear EN. It suspends the channel, and then resets it.
    fn write_cr(&mut self, value: u32, bus: &mut Reach) {
        let old = self.cr;
        let writable = SUSP | FLAGS | flag(EN | CR_SETTINGS, old & EN == 0);
        self.cr = old & !writable | value & writable;
        if value & RESET != 0 && old & (EN | SUSP) != EN {
            self.cr &= !(EN | SUSP);
            self.data.clear();
            return;
        }
        self.flags |= flag(SUSPF, self.cr & EN != 0 && self.cr & !old & SUSP != 0);
        if self.cr & !old & EN != 0 {
            self.has_trigger = false;
            self.begin_item(bus);
        }
    }

    /// The trigger that it listens to.
    pub fn trigger(&self) -> Option<u8> {
        let is_triggered = self.cr & EN != 0 && matches!(self.tr2 >> TRIGPOL_SHIFT & 3, 1 | 2);
        is_triggered.then_some((self.tr2 >> TRIGSEL_SHIFT & 0x3f) as u8)
    }

    pub fn hear_edge(&mut self, is_rising: bool) {
        if is_rising == (self.tr2 >> TRIGPOL_SHIFT & 1 != 0) && !std::mem::take(&mut self.awaits_trigger) {
            self.flags |= flag(TOF, self.has_trigger);
            self.has_trigger = true;
        }
    }

    /// Waits for a trigger, if TRIGM asks for one before any of these `steps`.
    fn wait_before(&mut self, steps: &[u32]) {
        if self.trigger().is_some() && steps.contains(&(self.tr2 >> TRIGM_SHIFT & 3)) {
            self.awaits_trigger = !std::mem::take(&mut self.has_trigger);
        }
    }

    /// Sets TCF, if TCEM asks for it after this `step`.
    fn complete(&mut self, step: u32, bus: &mut Reach) {
        if self.tr2 >> TCEM_SHIFT == step {
            self.flags |= TCF;
            bus.io.drive(COMPLETE0 + bus.number % 16, Level::High);
            bus.io.drive(COMPLETE0 + bus.number % 16, Level::Low);
        }
    }

    fn stop(&mut self, flags: u32) {
        self.flags |= flags;
        self.cr &= !EN;
    }

    fn begin_item(&mut self, bus: &mut Reach) {
        self.data.clear();
        self.has_request = false;
        self.awaits_trigger = false;
        bus.io.select(bus.number, (self.tr2 & SWREQ == 0).then_some((self.tr2 & REQSEL) as u8));
        if self.data.is_done() && self.llr & UB1 != 0 {
            self.wait_before(&[ITEM]);
        } else if self.data.is_done() || !self.data.is_valid() {
            self.stop(USEF);
        } else {
            self.data.addresses.into_iter().for_each(|address| bus.check(Side::Memory, address));
            self.wait_before(&[BLOCK, REPEATED_BLOCK, BURST]);
        }
    }

    /// The bytes that are still to be loaded in the unit that TCEM chooses, and how many it has in all.
    fn progress(&self) -> (u32, u32) {
        let (size, left) = (self.programmed & BNDT, self.data.bytes_left());
        let repeats = |br1: u32| flag((br1 & BRC) >> BRC_SHIFT, self.tr2 >> TCEM_SHIFT != BLOCK);
        (left + size * repeats(self.data.br1), size * (1 + repeats(self.programmed)))
    }

    /// Makes one burst at the end that asks for it. A copy goes beat by beat.
    fn move_data(&mut self, bus: &mut Reach) -> Option<()> {
        let paced = if self.tr2 & (SWREQ | DREQ) == DREQ { End::Destination } else { End::Source };
        let is_whole_burst = self.tr2 & (SWREQ | BREQ) == 0 || self.tr2 >> TRIGM_SHIFT & 3 == BURST;
        let (data, beats) = (&mut self.data, if is_whole_burst { u8::MAX } else { 1 });
        for _ in 0..data.burst(paced).min(beats) {
            if paced == End::Source && data.bytes_left() != 0 {
                data.load(bus)?;
            }
            while paced == End::Destination && data.fifo_level() == 0 && data.bytes_left() != 0 {
                data.load(bus)?;
            }
            for _ in 0..data.fifo_level().min(if paced == End::Source { 8 } else { 1 }) {
                data.store(bus)?;
            }
        }
        Some(())
    }

    fn end_block(&mut self, bus: &mut Reach) {
        self.complete(BLOCK, bus);
        self.has_request = false;
        self.data.clear();
        self.data.step_block();
        if self.data.br1 & BRC != 0 {
            self.data.br1 = (self.data.br1 - (1 << BRC_SHIFT)) | self.programmed & BNDT;
            return self.wait_before(&[BLOCK, BURST]);
        }
        self.complete(REPEATED_BLOCK, bus);
        if self.llr != 0 {
            self.wait_before(&[ITEM]);
        }
        if !self.awaits_trigger {
            self.link(bus);
        }
    }

    /// Loads the next item, or ends the list.
    fn link(&mut self, bus: &mut Reach) {
        let (llr, tr2) = (self.llr, self.tr2);
        if llr == 0 {
            self.complete(ITEM, bus);
            self.complete(LIST, bus);
            return self.stop(0);
        }
        self.complete(ITEM, bus);
        self.data.br1 = self.programmed;
        let registers = UPDATES.iter().filter(|(bit, _)| llr & bit != 0);
        for (word, &(_, register)) in (0..).zip(registers) {
            let Some(value) = bus.load(Side::Memory, (self.lbar | llr & LA).wrapping_add(4 * word), 4) else {
                return self.stop(ULEF);
            };
            self.set(register, value, bus.number);
        }
        self.has_trigger &= (tr2 ^ self.tr2) >> TRIGSEL_SHIFT & 0x3ff == 0;
        if self.cr & LSM != 0 { self.stop(0) } else { self.begin_item(bus) }
    }
}

impl controller::Channel for Channel {
    const NOUN: &str = "channel";

    fn remaining(&self) -> u16 {
        let beats = (self.data.bytes_left() as usize / self.data.width(End::Source)).max(1);
        if self.cr & (EN | SUSP) == EN && !self.awaits_trigger { beats as u16 } else { 0 }
    }

    fn is_copy(&self) -> bool {
        self.tr2 & SWREQ != 0 || self.has_request || self.data.is_done()
    }

    fn priority(&self) -> u32 {
        self.cr >> PRIO_SHIFT & 3
    }

    fn interrupts(&self) -> bool {
        self.flags & self.cr & FLAGS != 0
    }

    fn transfer(&mut self, bus: &mut Reach) -> Option<()> {
        if self.data.is_done() {
            self.link(bus);
            return Some(());
        }
        self.has_request = self.tr2 & BREQ != 0;
        let (before, size) = self.progress();
        self.move_data(bus)?;
        let passes_half = before > size / 2 && self.progress().0 <= size / 2;
        self.flags |= flag(HTF, passes_half && (self.tr2 >> TCEM_SHIFT != LIST || self.llr == 0));
        if self.data.is_done() {
            self.end_block(bus)
        } else {
            self.wait_before(&[BURST])
        }
        Some(())
    }

    fn fail(&mut self) {
        self.stop(DTEF);
    }
}
