//! Boards that are built around one of the generated chips.

use std::num::NonZeroU32;

use opposable_chips::stm32::{self, Part};
use opposable_chips::{Circuit, Fpu, MemoryKind, Processor};
use opposable_cpu::memory::Span;
use opposable_cpu::system::Settings;
use opposable_devices::Device;
use opposable_isa::{Core, Features};

use super::file::File;
use super::mistake::{Checked, Mistake, Place};
use super::{Bank, Board};
use crate::svd::Chip;
use crate::wiring::Netlist;

/// What the user says about a board's chip, in place of what its file says.
#[derive(Clone, Debug, Default)]
pub struct ChipChoice {
    pub part: Option<Part>,
    pub crystal_hz: Option<NonZeroU32>,
}

/// What the rest of a board file can refer to.
#[derive(Default)]
pub(super) struct ChipDevices {
    /// In the order of their numbers.
    pub names: Vec<&'static str>,
    /// The numbers of the UARTs.
    pub uarts: Vec<u32>,
    /// Where the file names the chip.
    pub place: Place,
}

/// A board with only the chip that the user or else the `file` names, if either does.
pub(super) fn of_file(file: &File, choice: &ChipChoice) -> Checked<Option<(Board, ChipDevices)>> {
    let place = file.chip.as_ref().map_or(file.start, Place::of);
    let named = match (&choice.part, &file.chip) {
        (None, Some(name)) => Some(stm32::find(name.get_ref()).map_err(|cause| Mistake::at(name, cause))?),
        _ => None,
    };
    let crystal = match &file.crystal_hz {
        Some(hz) => Some(
            NonZeroU32::new(*hz.get_ref()).ok_or_else(|| Mistake::at(hz, "the crystal cannot have 0 Hz"))?,
        ),
        None => None,
    };
    let crystal = choice.crystal_hz.or(crystal);
    let Some(part) = choice.part.as_ref().or(named.as_ref()) else {
        let place = file.crystal_hz.as_ref().map_or(file.start, Place::of);
        return crystal
            .map_or(Ok(None), |_| Err(Mistake::new(place, "only a board with a `chip` has a crystal")));
    };
    refuse_own_processor(file, part)?;
    let circuit = part.circuit(crystal.map_or(stm32::USUAL_CRYSTAL_HZ, NonZeroU32::get));
    bare(part, circuit, place).map(Some).map_err(|cause| Mistake::new(place, cause))
}

fn refuse_own_processor(file: &File, part: &Part) -> Checked<()> {
    let keys = [
        ("`cpu`", file.cpu.as_ref().map(Place::of)),
        ("`fpu`", file.fpu.as_ref().map(Place::of)),
        ("`clock_hz`", file.clock_hz.as_ref().map(Place::of)),
        ("[processor]", file.processor.as_ref().map(Place::of)),
        ("[second_processor]", file.second_processor.as_ref().map(Place::of)),
    ];
    match keys.into_iter().find_map(|(key, place)| Some((key, place?))) {
        Some((key, place)) => {
            Err(Mistake::new(place, format!("{key} does not go with a chip: the {} has its own", part.name)))
        }
        None => Ok(()),
    }
}

fn bare(part: &Part, mut circuit: Circuit, place: Place) -> Result<(Board, ChipDevices), String> {
    let mut board = Board::new(core(&circuit.processor)?, settings(&circuit.processor));
    board.description = part.name.into();
    board.part_name = Some(part.name);
    board.clock_hz = const { NonZeroU32::new(stm32::CLOCK_HZ).unwrap() };
    board.chip = Chip::of_part(part, &circuit);
    for memory in std::mem::take(&mut circuit.memories) {
        let span = Span::new(memory.address, memory.size.into());
        let is_flash = memory.kind == MemoryKind::Flash;
        let bank =
            Bank { name: memory.name.into(), span, is_flash, fill: memory.fill, contents: memory.contents };
        board.add_memory(bank, memory.kind == MemoryKind::Ram);
    }
    for alias in &circuit.aliases {
        board.add_alias(Span::new(alias.address, alias.size.into()), alias.target);
    }
    let mut devices = ChipDevices { place, ..ChipDevices::default() };
    for (number, device) in (0..).zip(&mut circuit.devices) {
        board.add_device(Span::new(device.address, device.size.into()), number);
        devices.names.push(device.name);
        devices.uarts.extend(device.model.serial().map(|_| number));
    }
    board.netlist = Netlist::of_chip(circuit)?;
    Ok((board, devices))
}

pub(super) fn core(processor: &Processor) -> Result<Core, String> {
    let mut core =
        Core::by_name(processor.name).ok_or_else(|| format!("there is no CPU `{}`", processor.name))?;
    core.features -= match processor.fpu {
        Fpu::None => Features::FPU,
        Fpu::Single => Features::VFP_DOUBLE,
        Fpu::Double => Features::empty(),
    };
    Ok(core)
}

fn settings(processor: &Processor) -> Settings {
    Settings {
        vector_table: processor.vector_table,
        interrupts: Some(processor.interrupts),
        priority_bits: Some(processor.priority_bits),
        mpu_regions: Some(processor.mpu_regions),
        bit_banding: Some(processor.has_bit_banding),
        systick_reference: Some(processor.systick_divider),
        systick_calibration: processor.systick_calibration,
        ..Settings::default()
    }
}
