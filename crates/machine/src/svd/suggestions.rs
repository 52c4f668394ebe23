//! Suggests the `--set` options that would give a register the value that a program waits for.

use super::overrides::Bits;
use super::{Field, Register, Registers, lane_shift};

/// Pairs of suffixes: that of a status field, and that of the control field which it follows, as HSERDY follows
/// HSEON.
const STATUS_AND_CONTROL_SUFFIXES: [(&str, &str); 3] = [("RDY", "ON"), ("RDY", "EN"), ("SWS", "SW")];

impl Registers {
    /// The settings that make the `changed` bits read as in `value`, both counted from the byte at `address`.
    pub fn settings_for(&self, address: u32, changed: u32, value: u32) -> Vec<String> {
        let (word, shift) = (address & !3, lane_shift(address));
        let (mut changed, value) = (changed << shift, value << shift);
        let mut settings = Vec::new();
        while changed != 0 {
            let (setting, covered) = self.setting_for_bit(word, changed.trailing_zeros(), value);
            settings.push(setting);
            changed &= !covered;
        }
        settings
    }

    fn setting_for_bit(&self, word: u32, bit: u32, value: u32) -> (String, u32) {
        let plain = |place: &str, number: u32| (format!("{place}.{number}={}", value >> bit & 1), 1 << bit);
        let Some((peripheral, register)) = self.chip().register_at(word + bit / 8) else {
            return plain(&format!("{word:#010x}"), bit);
        };
        let place = format!("{}.{}", peripheral.name, register.name);
        let bits_of = |field: &Field| Bits::at(register.address, field.mask());
        let holds_bit = |field| {
            Some((field, bits_of(field).filter(|bits| bits.word == word && bits.mask >> bit & 1 != 0)?))
        };
        let Some((field, bits)) = register.fields.iter().find_map(holds_bit) else {
            return plain(&place, 8 * (word + bit / 8 - register.address) + bit % 8);
        };
        let wanted = bits.extract(value);
        // Prefer following the control field: a constant would not serve a program that waits for two values in
        // turn.
        let control = control_field_of(register, field).filter(|control| {
            let agrees =
                bits_of(control).is_some_and(|control| control.extract(self.peek(control.word)) == wanted);
            agrees && (self.is_overridden(word, bits.mask) || field.width > 1)
        });
        match control {
            Some(control) => (format!("{place}.{}={place}.{}", field.name, control.name), bits.mask),
            None => (format!("{place}.{}={wanted}", field.name), bits.mask),
        }
    }
}

/// The control field whose effect the status `field` reports.
fn control_field_of<'a>(register: &'a Register, field: &Field) -> Option<&'a Field> {
    STATUS_AND_CONTROL_SUFFIXES.iter().find_map(|(status, control)| {
        let name = format!("{}{control}", field.name.strip_suffix(status)?);
        register.fields.iter().find(|found| found.name == name)
    })
}
