//! Which RCC and PWR a part has, and the facts about them that the tables lack.

use opposable_devices::stm32::clocks::{PwrVersion, RccVersion};

use crate::stm32::{Family, Part, Pin};

pub(super) fn rcc(part: &Part) -> RccVersion {
    let version = part.peripheral("RCC").map_or("", |rcc| rcc.version);
    match part.family {
        Family::C0 => RccVersion::C0,
        Family::F0 if matches!(version, "f0v1" | "f0v2") => RccVersion::F0,
        Family::F0 => RccVersion::F04,
        Family::F1 if version == "f100" => RccVersion::F100,
        Family::F1 if version == "f1cl" => RccVersion::F105,
        Family::F1 => RccVersion::F1,
        Family::F2 => RccVersion::F2,
        Family::F3 if version == "f37" => RccVersion::F37,
        Family::F3 if version == "f3v3" => RccVersion::F303E,
        Family::F3 => RccVersion::F3,
        Family::F4 if part.is_any(&["F401"]) => RccVersion::F401,
        Family::F4 if part.is_any(&["F410", "F411"]) => RccVersion::F410,
        Family::F4 if part.is_any(&["F412", "F413", "F423"]) => RccVersion::F412,
        Family::F4 if part.is_any(&["F42", "F43"]) => RccVersion::F427,
        Family::F4 if part.is_any(&["F446"]) => RccVersion::F446,
        Family::F4 if part.is_any(&["F469", "F479"]) => RccVersion::F469,
        Family::F4 => RccVersion::F4,
        Family::F7 => RccVersion::F7,
        Family::G0 => RccVersion::G0,
        Family::G4 => RccVersion::G4,
        Family::H7 if version == "h7rs" => RccVersion::H7R,
        Family::H7 if version == "h7ab" => RccVersion::H7A,
        Family::H7 if part.is_any(&["H745", "H747", "H755", "H757"]) => RccVersion::H745,
        Family::H7 => RccVersion::H7,
        Family::L0 => RccVersion::L0,
        Family::L1 => RccVersion::L1,
        Family::L4 if version == "l4plus" => RccVersion::L4Plus,
        Family::L4 if part.is_any(&["L47", "L48"]) => RccVersion::L47,
        Family::L4 => RccVersion::L4,
    }
}

pub(super) fn pwr(part: &Part) -> PwrVersion {
    use RccVersion::*;
    match rcc(part) {
        C0 => PwrVersion::C0,
        F0 | F04 | F3 | F303E | F37 => PwrVersion::F0,
        F1 | F100 | F105 => PwrVersion::F1,
        F2 => PwrVersion::F2,
        F4 => PwrVersion::F4,
        F401 | F410 | F412 => PwrVersion::F401,
        F427 | F446 | F469 => PwrVersion::F427,
        F7 => PwrVersion::F7,
        G0 => PwrVersion::G0,
        H7 if part.is_any(&["H74", "H75"]) => PwrVersion::H7,
        H7 | H745 => PwrVersion::H723,
        H7A => PwrVersion::H7A,
        H7R => PwrVersion::H7R,
        L0 | L1 => PwrVersion::L0,
        G4 | L4 | L47 | L4Plus => PwrVersion::L4,
    }
}

/// The processor's highest frequency, from the data sheets.
pub(super) fn max_megahertz(part: &Part) -> u32 {
    use RccVersion::*;
    match rcc(part) {
        F100 => 24,
        L0 | L1 => 32,
        F1 if part.is_any(&["F101"]) => 36,
        F1 if part.is_any(&["F102"]) => 48,
        C0 | F0 | F04 => 48,
        G0 => 64,
        F1 | F105 | F3 | F303E | F37 => 72,
        L4 | L47 => 80,
        F401 => 84,
        F410 | F412 => 100,
        F2 | L4Plus => 120,
        F4 => 168,
        G4 => 170,
        F427 | F446 | F469 => 180,
        F7 => 216,
        H7A => 280,
        H7 if part.is_any(&["H72", "H73"]) => 550,
        H7 | H745 => 480,
        H7R => 600,
    }
}

/// WKUP1 and the pins after it, from ST's drivers and data sheets. A number that is not used has an empty name.
pub(super) fn wake_up_pins(part: &Part) -> &'static [&'static str] {
    use RccVersion::*;
    match rcc(part) {
        C0 if has_pc13(part) => &["PA0", "PC13", "PB6", "PA2", "PC5", "PB5"],
        C0 => &["PA0", "PA4", "PB6", "PA2", "", "PB5"],
        F0 | F04 => &["PA0", "PC13", "PE6", "PA2", "PC5", "PB5", "PB15", "PF2"],
        L0 if part.is_any(&["L010", "L011", "L021", "L031", "L041"]) => &["PA0", "PC13", "PA2"],
        F3 | F303E | F37 | L0 | L1 => &["PA0", "PC13", "PE6"],
        F410 | F412 => &["PA0", "PC0", "PC1"],
        F446 => &["PA0", "PC13"],
        F1 | F100 | F105 | F2 | F4 | F401 | F427 | F469 => &["PA0"],
        F7 => &["PA0", "PA2", "PC1", "PC13", "PI8", "PI11"],
        G0 if has_pc13(part) => &["PA0", "PC13", "PE6", "PA2", "PC5", "PB5"],
        G0 => &["PA0", "PA4", "", "PA2", "", "PB5"],
        G4 | L4 | L47 | L4Plus => &["PA0", "PC13", "PE6", "PA2", "PC5"],
        H7 | H745 | H7A => &["PA0", "PA2", "PI8", "PC13", "PI11", "PC1"],
        H7R => &["PA0", "PA2", "PC13", "PC1"],
    }
}

/// Small packages have WKUP2 on another pin.
fn has_pc13(part: &Part) -> bool {
    part.pins.contains(&Pin { port: 2, number: 13 })
}
