//! What each timer of each family has.

use opposable_devices::stm32::tim::{Clock, Config, Control, Generation, Line, Remap, Source};

use crate::stm32::{Family, Part, Peripheral};

/// The number in a timer's name.
pub(super) fn number(timer: &Peripheral) -> u8 {
    timer.name.trim_start_matches("TIM").parse().unwrap_or(0)
}

pub(super) fn is_f37x(part: &Part) -> bool {
    part.is_any(&["F37"])
}

pub(super) fn is_h7rs(part: &Part) -> bool {
    part.is_any(&["H7R", "H7S"])
}

fn generation(part: &Part, timer: &Peripheral) -> Generation {
    match part.family {
        Family::F1 if number(timer) <= 8 => Generation::F1,
        Family::F0 | Family::F1 | Family::F2 | Family::F4 | Family::L0 | Family::L1 => Generation::F4,
        Family::F3 if is_f37x(part) => Generation::F4,
        Family::F7 if part.is_any(&["F76", "F77"]) && timer.block == "TIM_ADV" => Generation::L4,
        Family::F3 | Family::F7 => Generation::F3,
        Family::L4 => Generation::L4,
        Family::H7 if is_h7rs(part) => Generation::G4,
        Family::C0 | Family::G0 | Family::H7 => Generation::G0,
        Family::G4 => Generation::G4,
    }
}

pub(super) fn has_master_mode(part: &Part, timer: &Peripheral) -> bool {
    match timer.block {
        "TIM_1CH" | "TIM_1CH_CMP" => false,
        "TIM_2CH" => matches!(part.family, Family::H7 | Family::L0 | Family::L1),
        _ => true,
    }
}

/// The features follow the `IS_TIM_..._INSTANCE` macros of ST's CMSIS headers.
pub(super) fn config(part: &Part, timer: &Peripheral) -> Config {
    use Family::*;
    let generation = generation(part, timer);
    let (channels, complementary) = match timer.block {
        "TIM_BASIC" => (0, 0),
        "TIM_1CH" => (1, 0),
        "TIM_1CH_CMP" => (1, 1),
        "TIM_2CH" => (2, 0),
        "TIM_2CH_CMP" => (2, 1),
        "TIM_ADV" if generation == Generation::G4 => (6, 4),
        "TIM_ADV" if generation >= Generation::F3 => (6, 3),
        "TIM_ADV" => (4, 3),
        _ => (4, 0),
    };
    // The small timers of these families can do more than those of others.
    let is_low_power = matches!(part.family, L0 | L1);
    Config {
        generation,
        channels,
        complementary,
        is_32_bit: timer.block == "TIM_GP32",
        counts_down: channels >= 4 || channels == 2 && is_low_power,
        has_master_mode: has_master_mode(part, timer),
        has_slave_mode: channels >= 2,
        has_etr: channels >= 4 || channels != 0 && is_low_power,
        has_dma: !matches!(timer.block, "TIM_1CH" | "TIM_2CH"),
        has_occs: channels >= 4
            && (matches!(part.family, C0 | F0 | F3 | G0 | G4 | L1 | L4) && !is_f37x(part) || is_h7rs(part)),
        option_bits: option_bits(part, number(timer)),
        itr_option_bits: match (part.family, number(timer)) {
            (F2 | F4 | F7, 2) => 0xc00,
            (L1 | L4, 2) | (L1, 3) => 1,
            _ => 0,
        },
        remaps: remaps(part, number(timer)).into(),
    }
}

fn option_bits(part: &Part, timer: u8) -> u32 {
    use Family::*;
    match (part.family, timer) {
        (F2 | F4 | F7, 2) => 0xc00,
        (F2 | F4 | F7, 5) => 0xc0,
        (F4, 9) | (F2 | F4 | F7, 11) | (F0 | F3, 14) | (F3, 16) | (G0 | C0, 1..=4) | (L4, 3 | 17) => 3,
        (F3, 1 | 8 | 20) | (L0, 22) | (L1, 10 | 11) | (L4, 2) => 0xf,
        (G4, 16 | 17) | (L1, 2 | 3) => 1,
        (L0, 2 | 3) | (L4, 1 | 8) => 0x1f,
        (L0, 21) => 0x3f,
        (L1, 9) | (L4, 15 | 16) => 7,
        _ => 0,
    }
}

/// The clocks and other inner signals that a timer can take in place of a pin, as in ST's `hal_tim_ex.h`.
pub(super) fn remaps(part: &Part, timer: u8) -> Vec<Remap> {
    use Control::{Af1, Or, Port, Tisel};
    use Family::*;
    use Line::{Etr, Ti1, Ti4};
    const LSI: Source = Source::Clock(Clock::Lsi, 1);
    const LSE: Source = Source::Clock(Clock::Lse, 1);
    const HSE_32: Source = Source::Clock(Clock::Hse, 32);
    const HSI: Source = Source::Clock(Clock::Hsi, 1);
    const MSI: Source = Source::Clock(Clock::Msi, 1);
    const CSI: Source = Source::Clock(Clock::Csi, 1);
    const RTCCLK: Source = Source::Clock(Clock::Rtcclk, 1);
    const HSE_RTC: Source = Source::Clock(Clock::HseRtc, 1);
    const MCO: Source = Source::Clock(Clock::Mco, 1);
    const MCO2: Source = Source::Clock(Clock::Mco2, 1);
    const WAKEUP: Source = Source::RtcWakeup;
    const ETRSEL: u32 = 0xf << 14;
    /// The line, where it is chosen, and the source for each value of that field.
    type Multiplexer = (Line, Control, u32, &'static [(u32, Source)]);

    let multiplexers: &[Multiplexer] = match (part.family, timer) {
        (F1, 5) => &[(Ti4, Port, 1, &[(1, LSI)])],
        (F0 | F3, 14) | (F3, 16) => &[(Ti1, Or, 3, &[(1, RTCCLK), (2, HSE_32), (3, MCO)])],
        (F2 | F4 | F7, 5) => &[(Ti4, Or, 0xc0, &[(1, LSI), (2, LSE), (3, WAKEUP)])],
        (F2 | F4, 11) => &[(Ti1, Or, 3, &[(2, HSE_RTC)])],
        (F7, 11) => &[(Ti1, Or, 3, &[(2, HSE_RTC), (3, MCO)])],
        (C0 | G0, 2) => &[(Etr, Af1, ETRSEL, &[(3, LSE), (4, MCO), (5, MCO2)])],
        (C0 | G0, 14) => &[(Ti1, Tisel, 0xf, &[(1, RTCCLK), (2, HSE_32), (3, MCO), (4, MCO2)])],
        (C0 | G0, 16) => &[(Ti1, Tisel, 0xf, &[(1, LSI), (2, LSE), (3, WAKEUP), (4, MCO2)])],
        (C0 | G0, 17) => &[(Ti1, Tisel, 0xf, &[(2, HSE_32), (3, MCO), (4, MCO2)])],
        (G4, 2) => &[(Etr, Af1, ETRSEL, &[(11, LSE)])],
        (G4, 5) => &[(Ti1, Tisel, 0xf, &[(1, LSI), (2, LSE), (3, WAKEUP)])],
        (G4, 15) => &[(Ti1, Tisel, 0xf, &[(1, LSE)])],
        (G4, 16 | 17) => &[(Ti1, Tisel, 0xf, &[(2, MCO), (3, HSE_32), (4, WAKEUP), (5, LSE), (6, LSI)])],
        (H7, 9 | 12 | 15) if is_h7rs(part) => &[(Ti1, Tisel, 0xf, &[(4, MCO), (5, MCO2)])],
        (H7, 16) if is_h7rs(part) => &[(Ti1, Tisel, 0xf, &[(3, WAKEUP)])],
        (H7, _) if is_h7rs(part) => &[],
        (H7, 2) => &[(Etr, Af1, ETRSEL, &[(3, LSE)])],
        (H7, 15) => &[(Ti1, Tisel, 0xf, &[(4, LSE), (5, CSI), (6, MCO2)])],
        (H7, 16) => &[(Ti1, Tisel, 0xf, &[(1, LSI), (2, LSE), (3, WAKEUP)])],
        (H7, 17) => &[(Ti1, Tisel, 0xf, &[(2, HSE_RTC), (3, MCO)])],
        (L0, 2) => &[(Etr, Or, 7, &[(3, HSI), (5, LSE)])],
        (L0, 21) => &[
            (Etr, Or, 3, &[(3, LSE)]),
            (Ti1, Or, 0x1c, &[(1, WAKEUP), (2, HSE_RTC), (3, MSI), (4, LSE), (5, LSI), (7, MCO)]),
        ],
        (L0, 22) => &[(Etr, Or, 3, &[(3, LSE)])],
        (L1, 9) => &[(Etr, Or, 0, &[(0, LSE)]), (Ti1, Or, 3, &[(1, LSE)])],
        (L1, 10) => &[(Etr, Or, 4, &[(0, LSE)]), (Ti1, Or, 0xb, &[(1, LSI), (2, LSE), (3, WAKEUP)])],
        (L1, 11) => &[(Etr, Or, 4, &[(0, LSE)]), (Ti1, Or, 0xb, &[(1, MSI), (2, HSE_RTC)])],
        (L4, 2) => &[(Etr, Or, 2, &[(1, LSE)])],
        (L4, 15) => &[(Ti1, Or, 1, &[(1, LSE)])],
        (L4, 16) => &[(Ti1, Or, 7, &[(1, LSI), (2, LSE), (3, WAKEUP), (4, MSI), (5, HSE_32), (6, MCO)])],
        (L4, 17) => &[(Ti1, Or, 3, &[(1, MSI), (2, HSE_32), (3, MCO)])],
        _ => &[],
    };
    let remaps = multiplexers.iter().flat_map(|&(line, control, mask, choices)| {
        choices.iter().map(move |&(choice, source)| Remap {
            line,
            control,
            mask,
            value: choice * (mask & mask.wrapping_neg()),
            source,
        })
    });
    remaps.collect()
}
