//! Offsets, bits and waveforms are those of RM0090's chapters on the timers, and of RM0440's for the G4.

mod counting;
mod inputs;
mod outputs;
mod ticked;

use crate::bench::Bench;

const CR1: u32 = 0x00;
const CR2: u32 = 0x04;
const SMCR: u32 = 0x08;
const DIER: u32 = 0x0c;
const SR: u32 = 0x10;
const EGR: u32 = 0x14;
const CCMR1: u32 = 0x18;
const CCMR2: u32 = 0x1c;
const CCER: u32 = 0x20;
const CNT: u32 = 0x24;
const PSC: u32 = 0x28;
const ARR: u32 = 0x2c;
const RCR: u32 = 0x30;
const CCR1: u32 = 0x34;
const CCR2: u32 = 0x38;
const BDTR: u32 = 0x44;
const DCR: u32 = 0x48;
const DMAR: u32 = 0x4c;

const CEN: u32 = 1;
const UDIS: u32 = 1 << 1;
const URS: u32 = 1 << 2;
const OPM: u32 = 1 << 3;
const DIR: u32 = 1 << 4;
const ARPE: u32 = 1 << 7;
const UIF: u32 = 1;
const CC1IF: u32 = 1 << 1;
const CC2IF: u32 = 1 << 2;
const TIF: u32 = 1 << 6;
const BIF: u32 = 1 << 7;
const UG: u32 = 1;
const PWM1: u32 = 0x60;
const PWM2: u32 = 0x70;
const MOE: u32 = 1 << 15;

const GENERAL: &str = "";
const ADVANCED: &str = "generation = 'l4'\nchannels = 6\ncomplementary = 3";
const G4: &str = "generation = 'g4'\nchannels = 6\ncomplementary = 4";

/// A timer after these stores and an update event, with no flags set.
fn timer(config: &str, stores: &[(u32, u32)]) -> Bench {
    let mut timer = Bench::configured("stm32/tim", config);
    timer.write_all(stores);
    timer.write_all(&[(EGR, UG), (SR, 0)]);
    timer.io.drives.clear();
    timer
}

fn running(config: &str, stores: &[(u32, u32)]) -> Bench {
    let mut timer = timer(config, stores);
    let cr1 = timer.read(CR1);
    timer.write(CR1, cr1 | CEN);
    timer
}
