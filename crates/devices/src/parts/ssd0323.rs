//! Solomon Systech's SSD0323, which controls an OLED panel of up to 128 by 80 pixels in 16 shades.
//!
//! Follows the SSD0323 data sheet, "Command Table". On SPI it has no output, so only a snapshot shows what it holds.
//! It ignores the bus while `enable` is low, which is how QEMU's Stellaris board shares it with an SD card. Left out:
//! the drawing commands, and all that lies between the display RAM and the panel, such as contrast and scrolling.

use serde::{Deserialize, Serialize};

use crate::{BusStep, Device, Io, Level, Part, Port, PortId, PortKind, Reply};

const PORTS: &[Port] = &[
    Port::new("spi", PortKind::SpiTarget),
    Port::new("dc", PortKind::Input),
    Port::new("enable", PortKind::Input),
];
/// High for data, and otherwise commands.
const DC: PortId = 1;
const ENABLE: PortId = 2;

/// A column is a byte, which has two pixels.
const COLUMNS: u8 = 64;
const ROWS: u8 = 80;

const SET_COLUMNS: u8 = 0x15;
const SET_ROWS: u8 = 0x75;
const SET_REMAP: u8 = 0xa0;
const DISPLAY_OFF: u8 = 0xae;
const DISPLAY_ON: u8 = 0xaf;
/// In the operand of [`SET_REMAP`].
const VERTICAL_INCREMENT: u8 = 4;

/// How many bytes follow `command`.
fn operands(command: u8) -> usize {
    match command {
        SET_COLUMNS | SET_ROWS => 2,
        0x81 | 0xa0..=0xa2 | 0xa8 | 0xad | 0xb0..=0xb4 | 0xbc | 0xbe | 0xbf => 1,
        0xb8 => 8,
        _ => 0,
    }
}

/// The columns or the rows that data goes to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Window {
    first: u8,
    last: u8,
    next: u8,
}

impl Window {
    fn new(first: u8, last: u8) -> Window {
        Window { first, last, next: first }
    }

    /// Returns whether it has gone back to the first.
    fn step(&mut self) -> bool {
        let wraps = self.next >= self.last;
        self.next = if wraps { self.first } else { self.next + 1 };
        wraps
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ssd0323 {
    /// The display RAM, row by row. It is empty until it is first written, so that copying a machine stays cheap.
    ram: Vec<u8>,
    is_on: bool,
    remap: u8,
    columns: Window,
    rows: Window,
    /// A command that lacks some of its operands.
    command: Vec<u8>,
}

impl Default for Ssd0323 {
    fn default() -> Self {
        Ssd0323 {
            ram: Vec::new(),
            is_on: false,
            remap: 0,
            columns: Window::new(0, COLUMNS - 1),
            rows: Window::new(0, ROWS - 1),
            command: Vec::new(),
        }
    }
}

impl Ssd0323 {
    fn take_command(&mut self, byte: u8) {
        self.command.push(byte);
        match self.command[..] {
            [command, ref given @ ..] if given.len() < operands(command) => return,
            [SET_COLUMNS, first, last] => self.columns = Window::new(first % COLUMNS, last % COLUMNS),
            [SET_ROWS, first, last] => self.rows = Window::new(first % ROWS, last % ROWS),
            [SET_REMAP, remap] => self.remap = remap,
            [command @ (DISPLAY_OFF | DISPLAY_ON)] => self.is_on = command == DISPLAY_ON,
            _ => {}
        }
        self.command.clear();
    }

    fn take_data(&mut self, byte: u8) {
        self.ram.resize(usize::from(COLUMNS) * usize::from(ROWS), 0);
        let index = usize::from(self.rows.next) * usize::from(COLUMNS) + usize::from(self.columns.next);
        if let Some(pixels) = self.ram.get_mut(index) {
            *pixels = byte;
        }
        let (inner, outer) = match self.remap & VERTICAL_INCREMENT {
            0 => (&mut self.columns, &mut self.rows),
            _ => (&mut self.rows, &mut self.columns),
        };
        if inner.step() {
            outer.step();
        }
    }
}

impl Part for Ssd0323 {
    fn exchange(&mut self, step: BusStep, io: &mut dyn Io) -> Reply {
        match step {
            _ if io.level(ENABLE) == Level::Low => {}
            BusStep::Transfer(word) if io.level(DC).is_high() => self.take_data(word as u8),
            BusStep::Transfer(word) => self.take_command(word as u8),
            _ => {}
        }
        Reply::Nack
    }
}

impl Device for Ssd0323 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = Ssd0323::default();
    }

    fn part(&mut self) -> Option<&mut dyn Part> {
        Some(self)
    }
}
