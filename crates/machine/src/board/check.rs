//! Makes a board of a file: its memories and devices here, and the rest in the modules beside this.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use opposable_chips::MemoryKind;
use opposable_cpu::Cpu;
use opposable_cpu::memory::{Backing, Contents, Span};
use opposable_cpu::system::Line;
use opposable_devices::{Device, PortKind};
use toml::Spanned;

use super::chip::{self, ChipChoice, ChipDevices};
use super::file::{self, File, Number};
use super::mistake::{Checked, Mistake, Place};
use super::{Bank, Board, models, processor, wires};
use crate::state::DEFAULT_CLOCK_HZ;
use crate::svd::{Kind, Peripheral, Register};

const USUAL_DEVICE_SIZE: u64 = 0x1000;
const MAX_REGIONS: usize = 4096;
/// Memory with a `fill` takes room on the host even if it is never used.
const MAX_FILLED_SIZE: u64 = 256 << 20;

pub(super) fn board(file: &File, choice: &ChipChoice) -> Checked<Board> {
    let (mut board, chip) = match chip::of_file(file, choice)? {
        Some((board, chip)) => (board, chip),
        None => (without_chip(file)?, ChipDevices::default()),
    };
    if !file.description.is_empty() {
        board.description.clone_from(&file.description);
    }
    let cpu = Cpu::new(board.core, board.settings.clone(), Backing::Heap);
    let mut builder = Builder { board, cpu: &cpu, taken: BTreeMap::new(), console: file.console.as_ref() };
    builder.chip(&chip);
    file.memory.iter().try_for_each(|memory| builder.memory(memory))?;
    if builder.board.memories.is_empty() {
        return Err(Mistake::new(processor::place(file), "the board has no [[memory]]"));
    }
    file.alias.iter().try_for_each(|alias| builder.alias(alias))?;
    let devices = file.device.iter().map(|device| builder.device(device)).collect::<Checked<Vec<_>>>()?;
    let mut board = builder.board;
    if let (Some(name), None) = (&file.console, board.netlist.console) {
        return Err(Mistake::at(name, format!("the board has no UART called `{name}`")));
    }
    board.second_processor = processor::second(file, board.core, &board.regions)?;
    wires::connect_all(file, &chip.names, &devices, &cpu, board.clock_hz, &mut board.netlist)?;
    Ok(board)
}

/// The processor and the clock that the file itself describes.
fn without_chip(file: &File) -> Checked<Board> {
    let core = processor::core(file)?;
    let clock_hz = file.clock_hz.as_ref().map_or(Ok(DEFAULT_CLOCK_HZ), |hz| {
        NonZeroU32::new(hz.get_ref().0).ok_or_else(|| Mistake::at(hz, "the clock cannot be 0 Hz"))
    })?;
    Ok(Board { clock_hz, ..Board::new(core, processor::settings(file, core)?) })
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
    /// Notes what the chip has put on the board already.
    fn chip(&mut self, chip: &ChipDevices) {
        for region in &self.board.regions {
            let name = match region.contents {
                Contents::Device(number) => chip.names[number as usize],
                Contents::Alias(_) => "an alias",
                Contents::Ram => self
                    .board
                    .memories
                    .iter()
                    .find(|bank| bank.span == region.span)
                    .map_or("", |bank| &bank.name),
            };
            self.taken.insert(region.span, (name.into(), chip.place));
        }
        self.board.netlist.console_follows_use = self.board.part_name.is_some() && self.console.is_none();
        for &uart in &chip.uarts {
            self.offer_as_console(chip.names[uart as usize], uart);
        }
    }

    fn offer_as_console(&mut self, name: &str, uart: u32) {
        if self.console.is_none_or(|console| console.get_ref().eq_ignore_ascii_case(name)) {
            self.board.netlist.console.get_or_insert(uart);
        }
    }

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
        let fill = memory.fill.as_ref().map_or(0, |fill| fill.get_ref().0);
        let bank = Bank { name, span, is_flash: kind == MemoryKind::Flash, fill, contents: Vec::new() };
        self.board.add_memory(bank, kind == MemoryKind::Ram);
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
        self.board.add_alias(span, target.start as u32);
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
            if is_uart {
                self.offer_as_console(name, number);
            }
            self.board.add_device(span, number);
        }
        self.board.chip.peripherals.push(Peripheral {
            name: name.clone(),
            blocks: vec![(span.start as u32, span.size())],
            kind: if device.model.is_some() { Kind::Modelled } else { Kind::Unmodelled },
            registers: device
                .registers
                .iter()
                .map(|listed| register(listed, span))
                .collect::<Checked<Vec<_>>>()?
                .into(),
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
