//! The internal triggers by which one timer controls another.

use opposable_devices::stm32::tim::ITR_SELECTOR;

use super::super::triggers::{MISC_REMAP, Remap, TIM1_ITR3_RMP};
use super::features::{has_master_mode, is_f37x, is_h7rs, number};
use crate::stm32::{Family, Part};
use crate::{Circuit, PortRef, Switch, Target};

/// What chooses between two timers for one trigger.
enum Chooser {
    /// The slave's own OR.
    Option,
    Remap(Remap),
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    // The output by which each timer triggers others, by its number.
    let mut outputs: [Option<PortRef>; 25] = [None; 25];
    for timer in part.all("timer") {
        if let Some(output) = outputs.get_mut(usize::from(number(timer))) {
            *output = circuit
                .named_port(timer.name, if has_master_mode(part, timer) { "trgo" } else { "cc1_trigger" });
        }
    }
    for (slave, output) in (0..).zip(outputs) {
        let Some(itr0) = output.and_then(|output| circuit.port(output.device, "itr0")) else { continue };
        for (index, &master) in (0..).zip(masters(part, slave)).filter(|(_, master)| **master != slave) {
            let input = PortRef { port: itr0.port + index, ..itr0 };
            let Some((chooser, choices)) = alternatives(part, slave, index) else {
                if let Some(output) = outputs[usize::from(master)] {
                    circuit.wire(output, Target::Port(input));
                }
                continue;
            };
            let choices = choices.map(|master| outputs[usize::from(master)]);
            match chooser {
                Chooser::Remap(remap) => remap.wire(part, circuit, choices, input, None),
                Chooser::Option => {
                    for (choice, output) in (0..).zip(choices) {
                        let switch = Switch { device: input.device, selector: ITR_SELECTOR, choice };
                        output.inspect(|&output| circuit.switched_wire(output, input, [Some(switch), None]));
                    }
                }
            }
        }
    }
}

/// Where an internal trigger can be remapped, its timers for the values 0 and 1.
fn alternatives(part: &Part, slave: u8, index: u8) -> Option<(Chooser, [u8; 2])> {
    use Family::*;
    Some(match (part.family, slave, index) {
        (F1, 1, 0) | (F1, 3, 2) if part.is_any(&["F100"]) => (Chooser::Remap(MISC_REMAP), [5, 15]),
        (F3, 1, 3) => (Chooser::Remap(TIM1_ITR3_RMP), [4, 17]),
        (F2 | F4 | F7 | L4, 2, 1) => (Chooser::Option, [8, 0]),
        (L1, 2, 1) => (Chooser::Option, [10, 5]),
        (L1, 3, 2) => (Chooser::Option, [11, 5]),
        _ => return None,
    })
}

/// The numbers of the timers at ITR0, ITR1 and so on, from the manuals' tables of internal trigger connections. Zero
/// stands for anything else.
fn masters(part: &Part, timer: u8) -> &'static [u8] {
    use Family::*;
    let is_value_line = part.is_any(&["F100"]);
    match (part.family, timer) {
        (_, 6 | 7 | 10 | 11 | 13 | 14 | 16..=18) => &[],
        (G4, _) => &[1, 2, 3, 4, 5, 8, 15, 16, 17, 20],
        (H7, _) if is_h7rs(part) => &[1, 2, 3, 4, 5, 9, 12, 13, 14, 15, 16, 17],
        (H7, 23 | 24) => &[1, 2, 3, 4, 5, 8, 12, 13, 14, 15, 16, 17, 23, 24],
        (H7, 2 | 5) => &[1, 8, 3, 4, 0, 0, 0, 0, 0, 0, 0, 0, 23, 24],
        (H7 | L4, 15) => &[1, 3, 16, 17],

        (C0 | F0 | G0, 1) => &[15, 2, 3, 17],
        (C0 | F0 | G0, 2) => &[1, 15, 3, 14],
        (C0 | F0 | G0, 3 | 4) => &[1, 2, 15, 14],

        (L0, 2) => &[21, 22, 3],
        (L0, 3) => &[2, 22, 21],
        (L0, 21) => &[2, 22],
        (L0, 22) => &[21, 2],
        (L1, 2) => &[9, 10, 3, 4],
        (L1, 3) => &[9, 2, 11, 4],
        (L1, 4) => &[10, 2, 3, 9],
        (L1, 5) => &[],

        (F3, 2) if is_f37x(part) => &[19, 15, 3, 14],
        (F3, 3) if is_f37x(part) => &[19, 2, 5, 14],
        (F3, 4) if is_f37x(part) => &[19, 2, 3, 15],
        (F3, 5) => &[2, 3, 4, 15],
        (F3, 19) => &[2, 3, 15, 16],
        (F3, 8) => &[1, 2, 4, 3],
        (F3, 20) => &[1, 8, 4, 15],
        (F3 | H7 | L4, 1) => &[15, 2, 3, 4],
        (F3 | H7 | L4, 3) => &[1, 2, 15, 4],

        (F1, 1) if is_value_line => &[15, 2, 3, 4],
        (F1, 2) if is_value_line => &[1, 15, 3, 4],
        (F1, 3) if is_value_line => &[1, 2, 15, 4],
        (F1, 4) if is_value_line => &[1, 2, 3, 15],

        (_, 1) => &[5, 2, 3, 4],
        (_, 2) => &[1, 8, 3, 4],
        (_, 3) => &[1, 2, 5, 4],
        (_, 4) => &[1, 2, 3, 8],
        (_, 5) => &[2, 3, 4, 8],
        (_, 8) => &[1, 2, 4, 5],
        (_, 9) => &[2, 3, 10, 11],
        (_, 12) => &[4, 5, 13, 14],
        (_, 15) => &[2, 3, 16, 17],
        _ => &[],
    }
}
