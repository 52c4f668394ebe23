//! Reads a register and its fields.

use super::{Reader, Scope};
use crate::svd::arrays::pair;
use crate::svd::effects::{self, Effect};
use crate::svd::element::Element;
use crate::svd::problem::{Fallible, Flaws, Problem};
use crate::svd::{Field, Register, low_bits, meaning};

const MAX_BITS: u64 = 64;

#[derive(Clone, Copy, PartialEq)]
enum Access {
    ReadOnly,
    ReadWrite,
    WriteOnly,
    WriteOnce,
    ReadWriteOnce,
}

const ACCESSES: [(&str, Access); 7] = [
    ("read-write", Access::ReadWrite),
    ("read-only", Access::ReadOnly),
    ("write-only", Access::WriteOnly),
    ("writeOnce", Access::WriteOnce),
    ("read-writeOnce", Access::ReadWriteOnce),
    // The schema lacks these two, but vendors use them.
    ("read", Access::ReadOnly),
    ("write", Access::WriteOnly),
];

const WRITE_EFFECTS: [(&str, Option<Effect>); 9] = [
    ("oneToClear", Some(Effect::OneClears)),
    ("oneToSet", Some(Effect::OneSets)),
    ("oneToToggle", Some(Effect::OneToggles)),
    ("zeroToClear", Some(Effect::ZeroClears)),
    ("zeroToSet", Some(Effect::ZeroSets)),
    ("zeroToToggle", Some(Effect::ZeroToggles)),
    ("clear", Some(Effect::WriteClears)),
    ("set", Some(Effect::WriteSets)),
    ("modify", None),
];

/// The last two do not say what changes.
const READ_EFFECTS: [(&str, Option<Effect>); 4] = [
    ("clear", Some(Effect::ReadClears)),
    ("set", Some(Effect::ReadSets)),
    ("modify", None),
    ("modifyExternal", None),
];

/// What reads and writes do to some bits.
#[derive(Clone, Copy)]
struct Behaviour {
    access: Access,
    on_write: Option<Effect>,
    on_read: Option<Effect>,
}

impl Behaviour {
    fn overridden_by(self, element: &Element, flaws: &mut Flaws) -> Fallible<Behaviour> {
        let access = flaws.or_ignore(element.choice("access", &ACCESSES))?;
        // Vendors call a flag read-only and still say that writing clears it, so an element's own effect counts.
        let inherited = self.on_write.filter(|_| access != Some(Access::ReadOnly));
        Ok(Behaviour {
            access: access.unwrap_or(self.access),
            on_write: flaws
                .or_ignore(element.choice("modifiedWriteValues", &WRITE_EFFECTS))?
                .unwrap_or(inherited),
            on_read: flaws.or_ignore(element.choice("readAction", &READ_EFFECTS))?.unwrap_or(self.on_read),
        })
    }

    /// Gives it to `bits` of `register`, which have none yet.
    fn give_to(self, register: &mut Register, bits: u64) {
        if self.access != Access::ReadOnly && self.on_write.is_none() {
            register.writable |= bits;
        }
        let once =
            matches!(self.access, Access::WriteOnce | Access::ReadWriteOnce).then_some(Effect::WriteOnce);
        let hidden =
            matches!(self.access, Access::WriteOnce | Access::WriteOnly).then_some(Effect::WriteOnly);
        for effect in [self.on_write, self.on_read, once, hidden].into_iter().flatten() {
            effects::add(&mut register.effects, effect, bits);
        }
    }
}

/// The properties that registers inherit from the elements around them.
#[derive(Clone, Copy)]
pub(super) struct Defaults {
    bits: u64,
    reset: u64,
    behaviour: Behaviour,
}

impl Defaults {
    /// A flaw here would cost the whole chip, so it costs only the value.
    pub fn of_device(device: &Element, flaws: &mut Flaws) -> Fallible<Defaults> {
        let plain = Behaviour { access: Access::ReadWrite, on_write: None, on_read: None };
        Ok(Defaults {
            bits: flaws.or_ignore(device.number("size"))?.filter(|&bits| bits != 0).unwrap_or(32),
            reset: flaws.or_ignore(device.number("resetValue"))?.unwrap_or(0),
            behaviour: plain.overridden_by(device, flaws)?,
        })
    }

    pub fn overridden_by(self, element: &Element, flaws: &mut Flaws) -> Fallible<Defaults> {
        Ok(Defaults {
            bits: element.number("size")?.unwrap_or(self.bits),
            reset: element.number("resetValue")?.unwrap_or(self.reset),
            behaviour: self.behaviour.overridden_by(element, flaws)?,
        })
    }
}

impl Reader<'_> {
    /// Reads a register. The caller fills in its name and address.
    pub(super) fn register(
        &mut self,
        element: &Element,
        scope: &Scope,
        defaults: Defaults,
    ) -> Fallible<Register> {
        if defaults.bits == 0 {
            return Err(element.flaw_in("size", "a register cannot have a size of 0 bits"));
        }
        let size = defaults.bits.min(MAX_BITS).div_ceil(8) as u8;
        let all_bits = low_bits(8 * u32::from(size));
        let mut register = Register { size, reset: defaults.reset & all_bits, ..Register::default() };
        let path = [scope.peripheral, ".", &scope.prefix, element.required_text("name")?, "."];
        let (mut fields, mut rest) = (Vec::new(), all_bits);
        for node in element.members(&["field"]) {
            self.member(node, &path, |reader, element| {
                let (lowest, width) = bit_range(element)?;
                let behaviour = defaults.behaviour.overridden_by(element, &mut reader.flaws)?;
                let is_error = element.text("description").is_some_and(meaning::describes_error);
                for (name, distance) in reader.instances(element, "")? {
                    let lowest_bit = lowest.saturating_add(distance).min(MAX_BITS) as u8;
                    let field = Field { name, lowest_bit, width: width.min(MAX_BITS) as u8, is_error };
                    // Where fields overlap the first counts, so that a register's own outrank those it inherits.
                    behaviour.give_to(&mut register, field.mask() & rest);
                    rest &= !field.mask();
                    fields.push(field);
                }
                Ok(())
            })?;
        }
        defaults.behaviour.give_to(&mut register, rest);
        Ok(Register { fields: fields.into(), ..register })
    }
}

/// The lowest bit of a field and its width, in whichever of the three ways it gives them.
fn bit_range(field: &Element) -> Fallible<(u64, u64)> {
    let (highest, lowest) = match field.first_of(&["bitOffset", "lsb", "bitRange"]) {
        Some("bitOffset") => {
            return Ok((field.required_number("bitOffset")?, field.number("bitWidth")?.unwrap_or(1)));
        }
        Some("lsb") => (field.required_number("msb")?, field.required_number("lsb")?),
        Some(_) => {
            let text = field.required_text("bitRange")?;
            pair(text.trim_matches(['[', ']']), ':').ok_or_else(|| {
                field.flaw_in("bitRange", format!("<bitRange> is `{text}`, not of the form [7:4]"))
            })?
        }
        None => {
            return Err(Problem::flaw(
                field.offset(),
                "this <field> has no <bitOffset>, <lsb> or <bitRange>",
            ));
        }
    };
    Ok((highest.min(lowest), highest.abs_diff(lowest).saturating_add(1)))
}
