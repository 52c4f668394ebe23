//! A port of eight pins.
//!
//! Follows the LM3S6965 data sheet, "General-Purpose Input/Outputs (GPIOs)". A floating input follows its pull.
//! With none it reads low, or keeps the level that it drove as an output. As programs for QEMU expect, pins work
//! without DEN, only inputs have edges, and no pin starts as one for JTAG. Left out: the effect of a pull on other
//! devices on the same wire, and that setting a pull or a drive strength clears the others.

use serde::{Deserialize, Serialize};

use crate::identification::{identification, ignore_store};
use crate::port::each_pin;
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = &[
    Port::new("P0", PortKind::Pin),
    Port::new("P1", PortKind::Pin),
    Port::new("P2", PortKind::Pin),
    Port::new("P3", PortKind::Pin),
    Port::new("P4", PortKind::Pin),
    Port::new("P5", PortKind::Pin),
    Port::new("P6", PortKind::Pin),
    Port::new("P7", PortKind::Pin),
    Port::new("irq", PortKind::Interrupt),
];
const IRQ: PortId = 8;

/// Below this is the data register, with the address as a mask of the pins.
const DIR: u32 = 0x400;
const IS: u32 = 0x404;
const IBE: u32 = 0x408;
const IEV: u32 = 0x40c;
const IM: u32 = 0x410;
const RIS: u32 = 0x414;
const MIS: u32 = 0x418;
const ICR: u32 = 0x41c;
const AFSEL: u32 = 0x420;
/// The first of the registers that set up the pads.
const DR2R: u32 = 0x500;
const ODR: u32 = 0x50c;
const PUR: u32 = 0x510;
const PDR: u32 = 0x514;
const LOCK: u32 = 0x520;
const CR: u32 = 0x524;
const PADS_END: u32 = 0x52c;
const PERIPH_ID: [u8; 4] = [0x61, 0x00, 0x18, 0x01];

/// The chip's key to LOCK, and QEMU's.
const KEYS: [u32; 2] = [0x1acc_e551, 0x0acc_e551];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Gpio {
    output: u8,
    /// DIR to IM.
    settings: [u8; 5],
    alternate: u8,
    pads: [u8; 11],
    is_unlocked: bool,
    /// The pins whose bits are clear in CR.
    protected: u8,
    /// The inputs that still have the charge of a high output.
    charged: u8,
    /// The level of each pin when it was last an input.
    sensed: u8,
    /// The edges that have been detected and not cleared.
    edges: u8,
}

impl Default for Gpio {
    fn default() -> Self {
        let mut pads = [0; 11];
        pads[0] = 0xff;
        Gpio {
            output: 0,
            settings: [0; 5],
            alternate: 0,
            pads,
            is_unlocked: false,
            protected: 0,
            charged: 0,
            sensed: 0,
            edges: 0,
        }
    }
}

impl Gpio {
    fn stored(&mut self, offset: u32) -> Option<&mut u8> {
        match offset {
            DIR..RIS => self.settings.get_mut((offset - DIR) as usize / 4),
            DR2R..PADS_END => self.pads.get_mut((offset - DR2R) as usize / 4),
            _ => None,
        }
    }

    fn setting(&self, offset: u32) -> u8 {
        self.settings[(offset - DIR) as usize / 4]
    }

    fn pad(&self, offset: u32) -> u8 {
        self.pads[(offset - DR2R) as usize / 4]
    }

    /// The pins that it drives low, and those that it drives high.
    fn driven(&self) -> (u8, u8) {
        let outputs = self.setting(DIR) & !self.alternate;
        (outputs & !self.output, outputs & self.output & !self.pad(ODR))
    }

    /// Which of `pins` read high. An output reads as it was written, whatever is on its wire.
    fn high_among(&self, pins: u8, io: &dyn Io) -> u8 {
        let floats_high = self.pad(PUR) | self.charged;
        let inputs = each_pin((pins & !self.setting(DIR)).into()).map(|pin| match io.level(pin) {
            Level::Floating => floats_high & 1 << pin,
            level => u8::from(level.is_high()) << pin,
        });
        inputs.sum::<u8>() | pins & self.setting(DIR) & self.output
    }

    fn raw_interrupts(&self, io: &dyn Io) -> u8 {
        let by_level = self.setting(IS);
        self.edges & !by_level | by_level & !(self.high_among(by_level, io) ^ self.setting(IEV))
    }

    /// To be called whenever the level of an input may have changed.
    fn detect_edges(&mut self, io: &dyn Io) {
        let inputs = !self.setting(DIR);
        let high = self.high_among(inputs, io);
        let changed = (high ^ self.sensed) & inputs;
        self.sensed ^= changed;
        self.edges |= changed & !self.setting(IS) & (self.setting(IBE) | !(high ^ self.setting(IEV)));
    }

    fn drive_interrupt(&self, io: &mut dyn Io) {
        io.drive(IRQ, (self.raw_interrupts(io) & self.setting(IM) != 0).into());
    }

    fn store(&mut self, at: Access, value: u32) -> Option<()> {
        let merged = |old: u8| at.merge(old.into(), value) as u8;
        match at.offset {
            ..DIR => {
                let pins = addressed_pins(at) & self.setting(DIR) & at.mask() as u8;
                self.output = self.output & !pins | value as u8 & pins;
            }
            RIS | MIS => {}
            ICR => self.edges &= !(value as u8),
            AFSEL => {
                self.alternate = self.alternate & self.protected | merged(self.alternate) & !self.protected
            }
            LOCK => self.is_unlocked = KEYS.contains(&value),
            CR if self.is_unlocked => self.protected = !merged(!self.protected),
            CR => {}
            _ => match self.stored(at.offset) {
                Some(register) => *register = merged(*register),
                None => ignore_store(at.offset)?,
            },
        }
        Some(())
    }
}

/// The pins that an access to the data register reaches.
fn addressed_pins(at: Access) -> u8 {
    (at.offset >> 2) as u8
}

impl Device for Gpio {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        let value = match at.offset {
            ..DIR => self.high_among(addressed_pins(at), io),
            RIS => self.raw_interrupts(io),
            MIS => self.raw_interrupts(io) & self.setting(IM),
            ICR => 0,
            AFSEL => self.alternate,
            LOCK => (!self.is_unlocked).into(),
            CR => !self.protected,
            _ => match self.stored(at.offset) {
                Some(register) => *register,
                None => return identification(&PERIPH_ID, at.offset),
            },
        };
        Some(value.into())
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let (was_low, was_high) = self.driven();
        self.store(at, value)?;
        let (low, high) = self.driven();
        for pin in each_pin(u32::from((low ^ was_low) | (high ^ was_high))) {
            let is_driven = (low | high) >> pin & 1 != 0;
            io.drive(pin, if is_driven { Level::from(high >> pin & 1 != 0) } else { Level::Floating });
        }
        // Programs spend their time storing to DATA, which changes no input.
        if at.offset >= DIR {
            self.charged = (self.charged | was_high) & !self.setting(DIR) & !self.pad(PDR);
            self.detect_edges(io);
        }
        if at.offset == IM || self.setting(IM) != 0 {
            self.drive_interrupt(io);
        }
        Some(())
    }

    fn input(&mut self, port: PortId, _: Level, io: &mut dyn Io) {
        self.charged &= !1u8.checked_shl(port.into()).unwrap_or(0);
        self.detect_edges(io);
        self.drive_interrupt(io);
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Gpio::default();
        self.sensed = self.high_among(u8::MAX, io);
    }
}
