//! Boards: processors, memories, devices and wires, described in TOML.
//!
//! `sources` parses a file and all that it includes, `merge` makes one table of them, `file` gives its values their
//! types, and `check` makes the board. `edition` chooses which built-in files are included. A board with a `chip` starts
//! from what `opposable_chips` generates, and `guess` tells which chip an image is for.

mod built_in;
mod check;
mod chip;
mod edition;
mod ends;
mod file;
mod flatten;
pub mod guess;
mod merge;
mod mistake;
mod models;
mod processor;
mod sources;
mod version;
mod wires;

use std::borrow::Cow;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use opposable_cpu::memory::{Contents, Memory, Permissions, Region, Span, Spans};
use opposable_cpu::system::Settings;
use opposable_image::Image;
use opposable_image::text::{io_cause, printable};
use opposable_isa::Core;
use toml::de::DeTable;

use crate::Context;
use crate::state::DEFAULT_CLOCK_HZ;
use crate::svd::Chip;
use crate::turns::{SecondProcessor, Turns};
use crate::wiring::Netlist;
use built_in::BOARDS;
pub use chip::ChipChoice;
use edition::Edition;
use file::File;
use mistake::Place;
use sources::{Origin, Source, Texts};

#[derive(Clone, Debug)]
pub struct Board {
    pub description: String,
    /// That of its chip, if it is a generated one.
    pub part_name: Option<&'static str>,
    pub core: Core,
    pub clock_hz: NonZeroU32,
    /// The files that it was read from.
    pub files: Vec<PathBuf>,
    pub(crate) settings: Settings,
    /// The names of its devices, and the registers that only store.
    pub(crate) chip: Chip,
    /// None of them overlap.
    regions: Vec<Region>,
    memories: Vec<Bank>,
    netlist: Netlist,
    second_processor: Option<SecondProcessor>,
}

#[derive(Clone, Debug)]
struct Bank {
    name: String,
    span: Span,
    is_flash: bool,
    fill: u8,
    /// What it holds from the factory, by address.
    contents: Vec<(u32, Vec<u8>)>,
}

impl Board {
    /// A built-in board, or else the board file at that path. An error names the file, the line and the cause.
    pub fn open(name_or_path: &Path) -> Result<Board, String> {
        Board::open_with(name_or_path, &ChipChoice::default())
    }

    /// As [`Board::open`], with another chip or crystal than the file's.
    pub fn open_with(name_or_path: &Path, chip: &ChipChoice) -> Result<Board, String> {
        let (origin, text) = find(name_or_path)?;
        read(origin, &text, chip, &Default::default()).map(|(board, _)| board)
    }

    /// A chip with nothing around it.
    pub fn of_chip(chip: &ChipChoice) -> Result<Board, String> {
        read(Origin::Text, "version = 3", chip, &Default::default()).map(|(board, _)| board)
    }

    /// Reads the text of a board file, which can include only built-in boards and chips.
    pub fn parse(text: &str) -> Result<Board, String> {
        read(Origin::Text, text, &ChipChoice::default(), &Default::default()).map(|(board, _)| board)
    }

    /// With no memory or devices yet.
    fn new(core: Core, settings: Settings) -> Board {
        Board {
            description: String::new(),
            part_name: None,
            core,
            clock_hz: DEFAULT_CLOCK_HZ,
            settings,
            files: Vec::new(),
            chip: Chip::default(),
            regions: Vec::new(),
            memories: Vec::new(),
            netlist: Netlist::default(),
            second_processor: None,
        }
    }

    fn add_memory(&mut self, bank: Bank, is_writable: bool) {
        let permissions =
            if is_writable { Permissions::all() } else { Permissions::READ | Permissions::EXECUTE };
        self.regions.push(Region { span: bank.span, permissions, contents: Contents::Ram });
        self.memories.push(bank);
    }

    fn add_alias(&mut self, span: Span, target: u32) {
        self.regions.push(Region {
            span,
            permissions: Permissions::all(),
            contents: Contents::Alias(target),
        });
    }

    fn add_device(&mut self, span: Span, number: u32) {
        let permissions = Permissions::READ | Permissions::WRITE;
        self.regions.push(Region { span, permissions, contents: Contents::Device(number) });
    }

    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BOARDS.iter().map(|(name, _)| *name)
    }

    /// The board that [`Board::open`] would give, as one file that includes no other.
    pub fn flattened(name_or_path: &Path) -> Result<String, String> {
        let (origin, text) = find(name_or_path)?;
        let texts = Default::default();
        let (_, sources) = read(origin.clone(), &text, &ChipChoice::default(), &texts)?;
        if let [only] = &sources[..] {
            return Ok(only.text.into());
        }
        let refuse =
            |cause: &str| origin.label(&format!("it cannot be written as one file: {}", printable(cause)));
        let flat = flatten::flatten(&sources).map_err(|error| refuse(error.message()))?;
        // Version 1 allows names that version 2 does not.
        Board::parse(&flat).map_err(|error| refuse(&format!("in that file, {error}")))?;
        Ok(flat)
    }

    /// Checks that `core` can stand in for the board's own processor.
    pub(crate) fn check_core(&self, core: Core) -> Result<(), String> {
        self.second_processor.map_or(Ok(()), |_| processor::check_can_be_second(core))
    }

    pub(crate) fn install(&self, machine: &mut Context) {
        let memory = &mut machine.cpu.memory;
        for region in &self.regions {
            memory
                .map(region.span, region.permissions, region.contents)
                .expect("the regions have been checked");
        }
        for bank in self.memories.iter().filter(|bank| bank.fill != 0) {
            memory.fill(bank.span, bank.fill).expect("it has just been mapped");
        }
        for (address, bytes) in self.memories.iter().flat_map(|bank| &bank.contents) {
            memory.write(*address, bytes).expect("it has just been mapped");
        }
        let flash: Vec<Span> =
            self.memories.iter().filter(|bank| bank.is_flash).map(|bank| bank.span).collect();
        let state = &mut machine.platform.state;
        state.clock_hz = self.clock_hz;
        state.turns = self.second_processor.map(|second| Box::new(Turns::new(machine.cpu, second)));
        self.netlist.install(machine, &flash);
    }

    /// The address that `address` stands for, if it is in an alias.
    pub(crate) fn unaliased(&self, address: u32) -> u32 {
        match self.regions.iter().find(|region| region.span.contains(address)) {
            Some(&Region { span, contents: Contents::Alias(target), .. }) => {
                target.wrapping_add(address - span.start as u32)
            }
            _ => address,
        }
    }

    /// Adds to a `message` about an `image` that does not fit the board's chip which part it would fit.
    pub fn with_advice(&self, image: &Image, message: String) -> String {
        match self.part_name.and_then(|chosen| guess::advise(image, chosen)) {
            Some(advice) => format!("{message}; {advice}"),
            None => message,
        }
    }

    /// Explains what part of an image, if any, has no memory to go to.
    pub(crate) fn check_holds(&self, memory: &Memory, image: &Spans) -> Result<(), String> {
        let outside = image
            .iter()
            .find_map(|span| Some((span, memory.check_ram(span.start as u32, span.size()).err()?)));
        let Some((span, first)) = outside else { return Ok(()) };
        // A chip has many small memories that no program is in.
        let matters =
            |bank: &&Bank| self.part_name.is_none() || bank.span.start >> 24 == u64::from(first.0 >> 24);
        let listed =
            self.memories.iter().filter(|bank| matters(bank) || !self.memories.iter().any(|it| matters(&it)));
        let banks: Vec<String> =
            listed.map(|bank| format!("{} at {}", printable(&bank.name), bank.span)).collect();
        let is_device = memory.resolve(first.0).is_some_and(|place| place.contents != Contents::Ram);
        Err(format!(
            "it needs memory at {span}, but {:#010x} is {} the board's memory: {}",
            first.0,
            if is_device { "a device, outside" } else { "outside" },
            banks.join(", ")
        ))
    }
}

/// The text of a built-in board, or else of the file at that path.
fn find(name_or_path: &Path) -> Result<(Origin, Cow<'static, str>), String> {
    let name = name_or_path.to_string_lossy();
    if let Some((name, text)) = built_in::find(BOARDS, &name) {
        return Ok((Origin::BuiltIn(name), text.into()));
    }
    let origin = Origin::File(name_or_path.into());
    let cause = match sources::read_file(name_or_path) {
        Ok(text) => return Ok((origin, text.into())),
        Err(_) if !name.contains(['.', '/']) && !name_or_path.exists() => {
            format!("there is no such board; give a .toml file, or one of {}", built_in::names(BOARDS))
        }
        Err(error) => io_cause(&error),
    };
    Err(origin.label(&cause))
}

/// The board that `text` describes, and the files that it is made of. A mistake is reported as it is found with the
/// present edition of the built-in files.
fn read<'t>(
    origin: Origin,
    text: &'t str,
    chip: &ChipChoice,
    texts: &'t [Texts; 2],
) -> Result<(Board, Vec<Source<'t>>), String> {
    let (sources, tables) = sources::read(origin.clone(), text, &texts[0], Edition::Present)?;
    let has_built_in = sources.iter().any(|source| matches!(source.origin, Origin::BuiltIn(_)));
    let prefers_earlier = edition::redefines_a_gain(&sources, &tables);
    let present = assemble(sources, tables, chip);
    if !has_built_in || present.is_ok() && !prefers_earlier {
        return present;
    }
    let earlier = sources::read(origin, text, &texts[1], Edition::Earlier);
    earlier.and_then(|(sources, tables)| assemble(sources, tables, chip)).or(present)
}

fn assemble<'t>(
    sources: Vec<Source<'t>>,
    tables: Vec<DeTable<'t>>,
    chip: &ChipChoice,
) -> Result<(Board, Vec<Source<'t>>), String> {
    let own = sources.len() - 1;
    let board = merge::merge(&sources, tables)
        .and_then(|table| File::new(table, sources[own].version, Place::start_of(own)))
        .and_then(|file| check::board(&file, chip));
    let board = board.map_err(|mistake| sources[mistake.place.file()].describe(&mistake))?;
    let files = sources.iter().filter_map(|source| match &source.origin {
        Origin::File(path) => Some(path.clone()),
        _ => None,
    });
    Ok((Board { files: files.collect(), ..board }, sources))
}
