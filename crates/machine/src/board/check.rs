//! The meaning of board files.

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::sync::Arc;

use opposable_cpu::Cpu;
use opposable_cpu::memory::{Backing, Contents, CpuBox, Permissions, Region, Span};
use opposable_cpu::system::{Line, Settings};
use opposable_isa::{Core, Features, Profile};
use toml::Spanned;

use super::file::{self, File, Mistake, Number};
use super::{Bank, Board};
use crate::chip::{Chip, Kind, Peripheral, Register};
use crate::devices::{Model, Wiring};
use crate::platform::DEFAULT_CLOCK_HZ;
use opposable_image::text::cpu_names;
use opposable_image::vectors::VECTOR_TABLE_ALIGNMENT;

const USUAL_DEVICE_SIZE: u64 = 0x1000;
const MAX_REGIONS: usize = 4096;
/// Memory with a `fill` takes room on the host even if it is never used.
const MAX_FILLED_SIZE: u64 = 256 << 20;
/// The model of a device that is only its listed registers.
const STORAGE: &str = "storage";

type Checked<T> = Result<T, Mistake>;

#[derive(Clone, Copy, PartialEq)]
enum MemoryKind {
    Ram,
    /// A write faults.
    Rom,
    /// A write is ignored, unless a flash controller allows it.
    Flash,
}

pub(super) fn board(file: File) -> Checked<Board> {
    let core = core(&file)?;
    let clock_hz = file.clock_hz.as_ref().map_or(Ok(DEFAULT_CLOCK_HZ), |hz| {
        NonZeroU32::new(hz.get_ref().0).ok_or_else(|| Mistake::at(hz, "the clock cannot be 0 Hz"))
    })?;
    let board = Board {
        description: file.description.clone(),
        core,
        clock_hz,
        settings: settings(&file, core)?,
        chip: Chip::default(),
        regions: Vec::new(),
        memories: Vec::new(),
        devices: Vec::new(),
        console: None,
    };
    let cpu = Cpu::new(core, board.settings.clone(), Backing::Heap);
    let mut builder = Builder { board, cpu, taken: BTreeMap::new(), console: file.console.as_ref() };
    file.memory.iter().try_for_each(|memory| builder.memory(memory))?;
    if file.memory.is_empty() {
        return Err(Mistake::at(&file.cpu, "the board has no [[memory]]"));
    }
    file.alias.iter().try_for_each(|alias| builder.alias(alias))?;
    file.device.iter().try_for_each(|device| builder.device(device))?;
    match &file.console {
        Some(name) if builder.board.console.is_none() => {
            Err(Mistake::at(name, format!("the board has no UART called `{name}`")))
        }
        _ => Ok(builder.board),
    }
}

fn core(file: &File) -> Checked<Core> {
    let mut core = Core::by_name(file.cpu.get_ref().trim()).ok_or_else(|| {
        Mistake::at(&file.cpu, format!("there is no CPU `{}`; choose from {}", file.cpu, cpu_names()))
    })?;
    match file.fpu {
        Some(true) if !core.has(Features::VFP2) => {
            return Err(Mistake::at(&file.cpu, format!("{} cannot have an FPU", core.name)));
        }
        Some(false) => core.features -= Features::FPU,
        _ => {}
    }
    Ok(core)
}

fn settings(file: &File, core: Core) -> Checked<Settings> {
    let Some(table) = &file.processor else { return Ok(Settings::default()) };
    let processor = table.get_ref();
    let settings = Settings {
        non_maskable_fiq: processor.non_maskable_fiq,
        thumb_exceptions: processor.thumb_exceptions,
        high_vectors: processor.high_vectors,
        vector_table: processor.vector_table.0,
        interrupts: processor.interrupts.map(|number| number.0),
        priority_bits: processor.priority_bits.map(|number| number.0),
        mpu_regions: processor.mpu_regions.map(|number| number.0),
        bit_banding: processor.bit_banding,
        systick_reference: processor.systick_reference_divider.map(|number| number.0),
        systick_calibration: processor.systick_calibration.0,
        ..Settings::default()
    };
    settings.check(core).map_err(|error| Mistake::at(table, error.to_string()))?;
    if let Some(key) = foreign_key(processor, core) {
        return Err(Mistake::at(table, format!("`{key}` does not apply to {}", core.name)));
    }
    if !settings.vector_table.is_multiple_of(VECTOR_TABLE_ALIGNMENT) {
        return Err(Mistake::at(
            table,
            format!("`vector_table` must be a multiple of {VECTOR_TABLE_ALIGNMENT}"),
        ));
    }
    Ok(settings)
}

/// A key of the other profile, which would have no effect.
fn foreign_key(processor: &file::Processor, core: Core) -> Option<&'static str> {
    if core.profile() == Profile::Microcontroller {
        return processor.thumb_exceptions.then_some("thumb_exceptions");
    }
    let keys = [
        ("vector_table", processor.vector_table.0 != 0),
        ("interrupts", processor.interrupts.is_some()),
        ("systick_reference_divider", processor.systick_reference_divider.is_some()),
        ("systick_calibration", processor.systick_calibration.0 != 0),
    ];
    keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
}

fn span(base: &Spanned<Number<u32>>, size: Option<&Spanned<Number>>) -> Checked<Span> {
    let (start, bytes) = (base.get_ref().0, size.map_or(USUAL_DEVICE_SIZE, |size| size.get_ref().0));
    let span = Span::new(start, bytes);
    let cause = match bytes {
        0 => "the size cannot be 0".into(),
        _ if span.size() == bytes => return Ok(span),
        _ => format!("{bytes:#x} bytes at {start:#010x} reach past the end of the address space"),
    };
    Err(Mistake { place: size.map_or(base.span(), Spanned::span), cause })
}

struct Builder<'a> {
    board: Board,
    /// Knows which interrupt lines there are.
    cpu: CpuBox<Cpu>,
    /// The regions so far, with their names.
    taken: BTreeMap<Span, String>,
    console: Option<&'a Spanned<String>>,
}

impl Builder<'_> {
    fn claim(&mut self, base: &Spanned<Number<u32>>, name: &str, span: Span) -> Checked<()> {
        let before_end = self.taken.range(..Span { start: span.end, end: 0 }).next_back();
        if let Some((other, other_name)) = before_end.filter(|(other, _)| other.overlaps(span)) {
            return Err(Mistake::at(base, format!("{name} at {span} overlaps {other_name} at {other}")));
        }
        if self.taken.len() >= MAX_REGIONS {
            return Err(Mistake::at(
                base,
                format!("a board has at most {MAX_REGIONS} memories, aliases and devices"),
            ));
        }
        self.taken.insert(span, name.to_owned());
        Ok(())
    }

    fn memory(&mut self, memory: &file::Memory) -> Checked<()> {
        let span = span(&memory.base, Some(&memory.size))?;
        let name = memory.name.clone().unwrap_or_else(|| "memory".into());
        self.claim(&memory.base, &name, span)?;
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
        self.claim(&alias.base, "an alias", span)?;
        let contents = Contents::Alias(target.start as u32);
        self.board.regions.push(Region { span, permissions: Permissions::all(), contents });
        Ok(())
    }

    fn device(&mut self, device: &file::Device) -> Checked<()> {
        let (name, span) = (device.name.get_ref(), span(&device.base, device.size.as_ref())?);
        if !span.start.is_multiple_of(4) {
            return Err(Mistake::at(&device.base, "a device's base must be a multiple of 4"));
        }
        // One that has only a name gets the addresses that the others leave.
        if device.model.is_some() {
            self.claim(&device.base, name, span)?;
        }
        let model = device.model.as_ref().map_or(Ok(None), model)?;
        let lines = self.lines(device, model.as_ref().map_or(0, Model::outputs))?;
        if let Some(model) = model {
            let number = self.board.devices.len() as u32;
            if model.is_uart()
                && self.console.is_none_or(|console| console.get_ref().eq_ignore_ascii_case(name))
            {
                self.board.console.get_or_insert(number);
            }
            let permissions = Permissions::READ | Permissions::WRITE;
            self.board.regions.push(Region { span, permissions, contents: Contents::Device(number) });
            self.board.devices.push((Arc::new(Wiring { base: span.start as u32, lines }), model));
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
        Ok(())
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

/// `None` for [`STORAGE`].
fn model(name: &Spanned<String>) -> Checked<Option<Model>> {
    let unknown =
        || format!("there is no model `{name}`; choose from {STORAGE}, {}", Model::NAMES.join(", "));
    match name.get_ref().to_ascii_lowercase().as_str() {
        STORAGE => Ok(None),
        other => Model::by_name(other).map(Some).ok_or_else(|| Mistake::at(name, unknown())),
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
        one_clears: 0,
        fields: Arc::default(),
    })
}
