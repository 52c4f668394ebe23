//! What a board file says about its processors.

use std::num::NonZeroU64;

use opposable_cpu::memory::Contents;
use opposable_cpu::memory::Region;
use opposable_cpu::system::Settings;
use opposable_image::text::cpu_names;
use opposable_image::vectors::VECTOR_TABLE_ALIGNMENT;
use opposable_isa::{Core, Features, Profile};

use super::file::{self, File};
use super::mistake::{Checked, Mistake, Place};
use crate::turns::SecondProcessor;

/// Short enough that neither processor waits long for the other, and long enough that switching costs little.
const USUAL_TURN: NonZeroU64 = NonZeroU64::new(1000).unwrap();

/// Where the file names its processor.
pub(super) fn place(file: &File) -> Place {
    file.cpu.as_ref().map_or(file.start, Place::of)
}

pub(super) fn core(file: &File) -> Checked<Core> {
    let name = file.cpu.as_ref().ok_or_else(|| Mistake::new(file.start, "missing key `cpu`"))?;
    let mut core = Core::by_name(name.get_ref().trim())
        .ok_or_else(|| Mistake::at(name, format!("there is no CPU `{name}`; choose from {}", cpu_names())))?;
    match &file.fpu {
        Some(fpu) if !fpu.get_ref() => core.features -= Features::FPU,
        Some(fpu) if !core.has(Features::VFP2) => {
            let place = Place::of(name).or_later(Place::of(fpu));
            return Err(Mistake::new(place, format!("{} cannot have an FPU", core.name)));
        }
        _ => {}
    }
    Ok(core)
}

pub(super) fn settings(file: &File, core: Core) -> Checked<Settings> {
    let Some(table) = &file.processor else { return Ok(Settings::default()) };
    checked_settings(table.get_ref(), core).map_err(|cause| {
        // The table's keys may come from several files.
        let mut alone = file.each_processor_key();
        let wrong =
            alone.find_map(|(place, key)| Some(Mistake::new(place, checked_settings(&key, core).err()?)));
        wrong.unwrap_or_else(|| Mistake::at(table, cause))
    })
}

fn checked_settings(processor: &file::Processor, core: Core) -> Result<Settings, String> {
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
    settings.check(core).map_err(|error| error.to_string())?;
    if let Some(key) = foreign_key(processor, core) {
        return Err(format!("`{key}` does not apply to {}", core.name));
    }
    check_alignment(settings.vector_table)?;
    Ok(settings)
}

fn check_alignment(vector_table: u32) -> Result<(), String> {
    if !vector_table.is_multiple_of(VECTOR_TABLE_ALIGNMENT) {
        return Err(format!("`vector_table` must be a multiple of {VECTOR_TABLE_ALIGNMENT}"));
    }
    Ok(())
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

pub(super) fn check_can_be_second(core: Core) -> Result<(), String> {
    if core.profile() != Profile::Microcontroller {
        return Err(format!("a second processor needs a Cortex-M, not {}", core.name));
    }
    Ok(())
}

pub(super) fn second(file: &File, core: Core, regions: &[Region]) -> Checked<Option<SecondProcessor>> {
    let Some(table) = &file.second_processor else { return Ok(None) };
    let place = Place::of(table).or_later(place(file));
    check_can_be_second(core).map_err(|cause| Mistake::new(place, cause))?;
    let file::SecondProcessor { vector_table, turn } = table.get_ref();
    let address = vector_table.get_ref().0;
    check_alignment(address).map_err(|cause| Mistake::at(vector_table, cause))?;
    let mut memories = regions.iter().filter(|region| !matches!(region.contents, Contents::Device(_)));
    if !memories.any(|region| region.span.contains(address)) {
        return Err(Mistake::at(vector_table, format!("the board has no memory at {address:#010x}")));
    }
    let turn = turn.as_ref().map_or(Ok(USUAL_TURN), |turn| {
        NonZeroU64::new(turn.get_ref().0.into()).ok_or_else(|| Mistake::at(turn, "a turn cannot be 0 ticks"))
    })?;
    Ok(Some(SecondProcessor { vector_table: address, turn }))
}
