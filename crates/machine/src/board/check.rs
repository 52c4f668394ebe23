//! Makes a board of a file: its memories and devices here, and the rest in the modules beside this.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use opposable_cpu::Cpu;
use opposable_cpu::memory::{Backing, Contents, Permissions, Region, Span};
use opposable_cpu::system::Line;
use opposable_devices::{Device, PortKind};
use toml::Spanned;

use super::file::{self, File, Number};
use super::mistake::{Checked, Mistake, Place};
use super::{Bank, Board, models, processor, wires};
use crate::state::DEFAULT_CLOCK_HZ;
use crate::svd::{Chip, Kind, Peripheral, Register};
use crate::wiring::Netlist;

const USUAL_DEVICE_SIZE: u64 = 0x1000;
const MAX_REGIONS: usize = 4096;
/// Memory with a `fill` takes room on the host even if it is never used.
const MAX_FILLED_SIZE: u64 = 256 << 20;

#[derive(Clone, Copy, PartialEq)]
enum MemoryKind {
    Ram,
    /// A write faults.
    Rom,
    /// A write is ignored, unless a flash controller allows it.
    Flash,
}

pub(super) fn board(file: &File) -> Checked<Board> {
    let core = processor::core(file)?;
    let clock_hz = file.clock_hz.as_ref().map_or(Ok(DEFAULT_CLOCK_HZ), |hz| {
        NonZeroU32::new(hz.get_ref().0).ok_or_else(|| Mistake::at(hz, "the clock cannot be 0 Hz"))
    })?;
    let board = Board {
        description: file.description.clone(),
        core,
        clock_hz,
        settings: processor::settings(file, core)?,
        files: Vec::new(),
        chip: Chip::default(),
        regions: Vec::new(),
        memories: Vec::new(),
        netlist: Netlist::default(),
        second_processor: None,
    };
    let cpu = Cpu::new(core, board.settings.clone(), Backing::Heap);
    let mut builder = Builder { board, cpu: &cpu, taken: BTreeMap::new(), console: file.console.as_ref() };
    file.memory.iter().try_for_each(|memory| builder.memory(memory))?;
    if file.memory.is_empty() {
        return Err(Mistake::at(&file.cpu, "the board has no [[memory]]"));
    }
    file.alias.iter().try_for_each(|alias| builder.alias(alias))?;
    let devices = file.device.iter().map(|device| builder.device(device)).collect::<Checked<Vec<_>>>()?;
    let mut board = builder.board;
    if let (Some(name), None) = (&file.console, board.netlist.console) {
        return Err(Mistake::at(name, format!("the board has no UART called `{name}`")));
    }
    board.second_processor = processor::second(file, core, &board.regions)?;
    wires::connect_all(file, &devices, &cpu, clock_hz, &mut board.netlist)?;
    Ok(board)
}

/// Where a region is put: at its `base`, unless a later file has changed its `size`.
fn place_of(base: &Spanned<Number<u32>>, size: Option<&Spanned<Number>>) -> Place {
    size.map_or(Place::of(base), |size| Place::of(base).or_later(Place::of(size)))
}

fn span(base: &Spanned<Number<u32>>, size: Option<&Spanned<Number>>) -> Checked<Span> {
    let (start, bytes) = (base.get_ref().0, size.map_or(USUAL_DEVICE_SIZE, |size| size.get_ref().0));
    let span = Span::new(start, bytes);
    let cause = match bytes {
        0 => "the size cannot be 0".into(),
        _ if span.size() == bytes => return Ok(span),
        _ => format!("{bytes:#x} bytes at {start:#010x} reach past the end of the address space"),
    };
    Err(Mistake::new(size.map_or(Place::of(base), Place::of).or_later(Place::of(base)), cause))
}

struct Builder<'a> {
    board: Board,
    /// Knows which interrupt lines there are.
    cpu: &'a Cpu,
    /// The regions so far, with their names and places.
    taken: BTreeMap<Span, (String, Place)>,
    console: Option<&'a Spanned<String>>,
}

impl Builder<'_> {
    fn claim(&mut self, place: Place, name: &str, span: Span) -> Checked<()> {
        let before_end = self.taken.range(..Span { start: span.end, end: 0 }).next_back();
        if let Some((other, (other_name, other_place))) = before_end.filter(|(other, _)| other.overlaps(span))
        {
            let cause = format!("{name} at {span} overlaps {other_name} at {other}");
            return Err(Mistake::new(place.or_later(*other_place), cause));
        }
        if self.taken.len() >= MAX_REGIONS {
            return Err(Mistake::new(
                place,
                format!("a board has at most {MAX_REGIONS} memories, aliases and devices"),
            ));
        }
        self.taken.insert(span, (name.to_owned(), place));
        Ok(())
    }

    fn memory(&mut self, memory: &file::Memory) -> Checked<()> {
        let span = span(&memory.base, Some(&memory.size))?;
        let name = memory.name.clone().unwrap_or_else(|| "memory".into());
        self.claim(place_of(&memory.base, Some(&memory.size)), &name, span)?;
        let kind = memory.kind.as_ref().map_or(Ok(MemoryKind::Ram), memory_kind)?;
        let read_only = Permissions::READ | Permissions::EXECUTE;
        let permissions = if kind == MemoryKind::Ram { Permissions::all() } else { read_only };
        self.board.regions.push(Region { span, permissions, contents: Contents::Ram });
        let fill = memory.fill.as_ref().map_or(0, |fill| fill.get_ref().0);
        self.board.memories.push(Bank { name, span, is_flash: kind == MemoryKind::Flash, fill });
        let filled: u64 =
            self.board.memories.iter().filter(|bank| bank.fill != 0).map(|bank| bank.span.size()).sum();
        match &memory.fill {
            Some(fill) if filled > MAX_FILLED_SIZE => Err(Mistake::at(
                fill,
                format!("at most {} MiB of memory can have a `fill`", MAX_FILLED_SIZE >> 20),
            )),
            _ => Ok(()),
        }
    }

    fn alias(&mut self, alias: &file::Alias) -> Checked<()> {
        let (target, span) = (span(&alias.target, Some(&alias.size))?, span(&alias.base, Some(&alias.size))?);
        let shown: u64 = self.board.memories.iter().map(|bank| bank.span.intersection(target).size()).sum();
        if shown != target.size() {
            return Err(Mistake::at(
                &alias.target,
                format!("an alias shows memory, but not all of {target} is memory"),
            ));
        }
        self.claim(Place::of(&alias.base), "an alias", span)?;
        let contents = Contents::Alias(target.start as u32);
        self.board.regions.push(Region { span, permissions: Permissions::all(), contents });
        Ok(())
    }

    /// Returns its number, if it has a model with ports.
    fn device(&mut self, device: &file::Device) -> Checked<Option<u32>> {
        let (name, span) = (device.name.get_ref(), span(&device.base, device.size.as_ref())?);
        if !span.start.is_multiple_of(4) {
            return Err(Mistake::at(&device.base, "a device's base must be a multiple of 4"));
        }
        // One that has only a name gets the addresses that the others leave.
        if device.model.is_some() {
            self.claim(place_of(&device.base, device.size.as_ref()), name, span)?;
        }
        let model =
            device.model.as_ref().map_or(Ok(None), |name| models::for_device(name, &device.parameters))?;
        if let (None, Some(config)) = (&model, &device.parameters) {
            return Err(Mistake::at(
                config,
                format!("`{name}` takes no `config`, since it has no model or only stores"),
            ));
        }
        let lines = self.lines(
            device,
            model.as_ref().map_or(0, |model| {
                model.ports().iter().filter(|port| port.kind == PortKind::Interrupt).count()
            }),
        )?;
        let mut added = None;
        if let Some(mut model) = model {
            let is_uart = model.serial().is_some();
            let number = self
                .board
                .netlist
                .add_device(name, model, span.start as u32, lines)
                .map_err(|cause| Mistake::at(&device.name, cause))?;
            added = Some(number);
            if is_uart && self.console.is_none_or(|console| console.get_ref().eq_ignore_ascii_case(name)) {
                self.board.netlist.console.get_or_insert(number);
            }
            let permissions = Permissions::READ | Permissions::WRITE;
            self.board.regions.push(Region { span, permissions, contents: Contents::Device(number) });
        }
        self.board.chip.peripherals.push(Peripheral {
            name: name.clone(),
            blocks: vec![(span.start as u32, span.size())],
            kind: if device.model.is_some() { Kind::Modelled } else { Kind::Unmodelled },
            registers: device
                .registers
                .iter()
                .map(|listed| register(listed, span))
                .collect::<Checked<_>>()?,
        });
        Ok(added)
    }

    fn lines(&self, device: &file::Device, outputs: usize) -> Checked<Vec<Line>> {
        if let Some(extra) = device.interrupts.get(outputs) {
            return Err(Mistake::at(extra, format!("too many interrupts: this model has {outputs}")));
        }
        let line = |given: &Spanned<toml::Value>| {
            let value = given.get_ref();
            let line = match (
                value.as_integer().map(u16::try_from),
                value.as_str().map(str::to_ascii_lowercase).as_deref(),
            ) {
                (Some(Ok(number)), _) => Line::Irq(number),
                (_, Some("nmi")) => Line::Nmi,
                (_, Some("fiq")) => Line::Fiq,
                _ => return Err(Mistake::at(given, "an interrupt is a number, \"nmi\" or \"fiq\"")),
            };
            let checked = self.cpu.check_line(line);
            checked.map(|()| line).map_err(|error| Mistake::at(given, error.to_string()))
        };
        device.interrupts.iter().map(line).collect()
    }
}

fn memory_kind(name: &Spanned<String>) -> Checked<MemoryKind> {
    match name.get_ref().to_ascii_lowercase().as_str() {
        "ram" => Ok(MemoryKind::Ram),
        "rom" => Ok(MemoryKind::Rom),
        "flash" => Ok(MemoryKind::Flash),
        _ => Err(Mistake::at(
            name,
            format!("there is no kind of memory `{name}`; choose from ram, rom, flash"),
        )),
    }
}

fn register(listed: &file::Register, device: Span) -> Checked<Register> {
    let offset = u64::from(listed.offset.get_ref().0);
    if !offset.is_multiple_of(4) || offset + 4 > device.size() {
        return Err(Mistake::at(
            &listed.offset,
            "a register's offset must be a multiple of 4, within its device",
        ));
    }
    Ok(Register {
        name: listed.name.clone(),
        address: (device.start + offset) as u32,
        size: 4,
        reset: listed.value.0.into(),
        writable: if listed.read_only { 0 } else { u64::MAX },
        ..Register::default()
    })
}
