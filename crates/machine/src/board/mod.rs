//! Boards: a processor, memories and devices, described in TOML.

mod check;
mod file;

use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use opposable_cpu::memory::{Contents, Memory, PAGE_SIZE, Region, Span, Spans};
use opposable_cpu::system::Settings;
use opposable_isa::Core;

use crate::Context;
use crate::chip::Chip;
use crate::devices::{Devices, Model, Wiring};
use opposable_image::text::{self, io_cause, printable};

const MAX_FILE_SIZE: u64 = 1 << 20;

macro_rules! built_in {
    ($($name:literal: $($file:literal)+,)*) => {
        /// The name of each built-in board, and its file.
        pub const BUILT_IN: &[(&str, &str)] =
            &[$(($name, concat!($(include_str!(concat!("../../boards/", $file, ".toml"))),+))),*];
    };
}

built_in! {
    "lm3s6965evb": "lm3s6965evb",
    "microbit": "microbit",
    "mps2-an385": "mps2-an385" "mps2-small-memories" "mps2-common",
    "mps2-an386": "mps2-an386" "mps2-small-memories" "mps2-common",
    "mps2-an500": "mps2-an500" "mps2-common",
}

#[derive(Clone, Debug)]
pub struct Board {
    pub description: String,
    pub core: Core,
    pub clock_hz: NonZeroU32,
    pub(crate) settings: Settings,
    /// The names of its devices, and the registers that only store.
    pub(crate) chip: Chip,
    /// None of them overlap.
    regions: Vec<Region>,
    memories: Vec<Bank>,
    devices: Vec<(Arc<Wiring>, Model)>,
    console: Option<u32>,
}

#[derive(Clone, Debug)]
struct Bank {
    name: String,
    span: Span,
    is_flash: bool,
    fill: u8,
}

impl Board {
    /// A built-in board, or else the board file at that path. An error names the file, the line and the cause.
    pub fn open(name_or_path: &Path) -> Result<Board, String> {
        let name = name_or_path.to_string_lossy();
        if let Some(text) = Board::built_in(&name) {
            return Board::parse(text);
        }
        let board = match text::read_limited(name_or_path, MAX_FILE_SIZE) {
            Ok(bytes) => Board::parse(&text::decode(&bytes)),
            Err(_) if !name.contains(['.', '/']) && !name_or_path.exists() => {
                let names: Vec<&str> = BUILT_IN.iter().map(|(name, _)| *name).collect();
                Err(format!("there is no such board; give a .toml file, or one of {}", names.join(", ")))
            }
            Err(error) => Err(io_cause(&error)),
        };
        board.map_err(|cause| format!("{}: {cause}", printable(&name)))
    }

    /// The file of the built-in board called `name`, in any letter case.
    pub fn built_in(name: &str) -> Option<&'static str> {
        BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, text)| *text)
    }

    /// Reads the text of a board file.
    pub fn parse(text: &str) -> Result<Board, String> {
        file::parse(text).and_then(check::board).map_err(|mistake| mistake.describe(text))
    }

    pub(crate) fn install(&self, machine: &mut Context) {
        let memory = &mut machine.cpu.memory;
        for region in &self.regions {
            memory
                .map(region.span, region.permissions, region.contents)
                .expect("the regions have been checked");
        }
        for bank in self.memories.iter().filter(|bank| bank.fill != 0) {
            for start in (bank.span.start..bank.span.end).step_by(PAGE_SIZE) {
                let size = PAGE_SIZE.min((bank.span.end - start) as usize);
                memory.write(start as u32, &[bank.fill; PAGE_SIZE][..size]).expect("it has just been mapped");
            }
        }
        let flash: Vec<Span> =
            self.memories.iter().filter(|bank| bank.is_flash).map(|bank| bank.span).collect();
        machine.platform.state.devices = Devices::new(&self.devices, self.console, &flash);
        machine.platform.state.clock_hz = self.clock_hz;
    }

    /// Explains what part of an image, if any, has no memory to go to.
    pub(crate) fn check_holds(&self, memory: &Memory, image: &Spans) -> Result<(), String> {
        let outside = image
            .iter()
            .find_map(|span| Some((span, memory.check_ram(span.start as u32, span.size()).err()?)));
        let Some((span, first)) = outside else { return Ok(()) };
        let banks: Vec<String> =
            self.memories.iter().map(|bank| format!("{} at {}", printable(&bank.name), bank.span)).collect();
        let is_device = memory.resolve(first.0).is_some_and(|place| place.contents != Contents::Ram);
        Err(format!(
            "it needs memory at {span}, but {:#010x} is {} the board's memory: {}",
            first.0,
            if is_device { "a device, outside" } else { "outside" },
            banks.join(", ")
        ))
    }
}
