//! RTC and the backup registers, the watchdogs, CRC and RNG.

use opposable_devices::Model;
use opposable_devices::stm32::rtc::{BackupConfig, Bkp, RtcConfig, RtcV1, RtcV2, RtcV3, Tamp};
use opposable_devices::stm32::{crc, iwdg, rng, wwdg};

use super::{place, place_with_interrupts};
use crate::stm32::{Family, Part};
use crate::{Circuit, Target};

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    // The second pair of watchdogs on an H7 belongs to its Cortex-M4.
    for peripheral in &part.peripherals {
        let model: Model = match peripheral.name {
            "IWDG" | "IWDG1" => iwdg::Iwdg::from(iwdg_config(peripheral.version)).into(),
            "WWDG" | "WWDG1" => {
                wwdg::Wwdg::from(wwdg::Config { has_wide_prescaler: peripheral.version != "v1" }).into()
            }
            "CRC" => crc::Crc::from(crc_config(part, peripheral.version)).into(),
            "RNG" => rng::Rng::from(rng_config(part, peripheral.version)).into(),
            _ => continue,
        };
        place_with_interrupts(circuit, peripheral, model);
    }
    add_backup_domain(part, circuit);
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    for device in ["RTC", "BKP", "TAMP"] {
        circuit.wire_by_name(("GPIOC", "sense13"), (device, "event_pin"));
    }
    if let Some((irq, line)) =
        circuit.named_port("BKP", "irq").zip(part.interrupt("TAMPER").or(part.interrupt("TAMPER_STAMP")))
    {
        circuit.wire(irq, Target::Interrupt(line));
    }
}

fn iwdg_config(version: &str) -> iwdg::Config {
    let version = match version {
        "v1" => iwdg::Version::V1,
        "v2" => iwdg::Version::V2,
        _ => iwdg::Version::V3,
    };
    iwdg::Config { version }
}

fn crc_config(part: &Part, version: &str) -> crc::Config {
    let version = match version {
        "v1" => crc::Version::V1,
        _ if version == "v2" || part.is_any(&["F070"]) => crc::Version::V2,
        _ => crc::Version::V3,
    };
    crc::Config {
        version,
        has_wide_idr: part.is_any(&["C0", "G0", "G4", "H7", "L41", "L42", "L4P", "L4Q", "L4R", "L4S"]),
    }
}

fn rng_config(part: &Part, version: &str) -> rng::Config {
    let version = match version {
        "v1" if part.is_any(&["G0", "G4", "H7", "L4R", "L4S"]) => rng::Version::Buffered,
        "v1" => rng::Version::Single,
        _ => rng::Version::Conditioned,
    };
    rng::Config { version }
}

fn add_backup_domain(part: &Part, circuit: &mut Circuit) {
    let Some(rtc) = part.peripheral("RTC") else { return };
    let backup = BackupConfig { backup_registers: backup_registers(part) };
    let config = RtcConfig {
        backup_registers: backup.backup_registers,
        has_alarm_b: !matches!(part.family, Family::C0 | Family::F0),
        has_wakeup_timer: has_wakeup_timer(part),
        has_tamper_options: matches!(part.family, Family::F7 | Family::H7 | Family::L0 | Family::L4),
        has_binary_mode: part.is_any(&["H7R", "H7S", "L4P", "L4Q"]),
    };
    if let Some(bkp) = part.peripheral("BKP") {
        place(circuit, rtc, RtcV1::default());
        place(circuit, bkp, Bkp::from(backup));
    } else if rtc.version.starts_with("v3") {
        place(circuit, rtc, RtcV3::from(config));
    } else {
        place(circuit, rtc, RtcV2::from(config));
    }
    if let Some(tamp) = part.peripheral("TAMP") {
        place(circuit, tamp, Tamp::from(backup));
    }
}

fn has_wakeup_timer(part: &Part) -> bool {
    match part.family {
        Family::C0 => false,
        Family::F0 => part.flash_size() >= 128 << 10 || part.is_any(&["F071", "F072"]),
        _ => true,
    }
}

/// As ST's device headers have them.
fn backup_registers(part: &Part) -> u8 {
    let is_large = part.flash_size() >= 256 << 10;
    match part.family {
        Family::C0 => 0,
        Family::F0 if part.is_any(&["F030", "F070"]) => 0,
        Family::F0 | Family::G0 | Family::L0 => 5,
        Family::F1 if is_large || part.is_any(&["F105", "F107"]) => 42,
        Family::F1 => 10,
        Family::F2 | Family::F4 => 20,
        Family::F3 if part.is_any(&["F37"]) => 32,
        Family::F3 if part.flash_size() >= 128 << 10 => 16,
        Family::F3 if part.is_any(&["F301", "F302", "F318"]) => 20,
        Family::F3 => 5,
        Family::G4 if part.is_any(&["G43", "G44"]) => 16,
        Family::L1 if part.is_any(&["L100"]) && !is_large => 5,
        Family::L1 if !is_large => 20,
        Family::F7 | Family::G4 | Family::H7 | Family::L1 | Family::L4 => 32,
    }
}
