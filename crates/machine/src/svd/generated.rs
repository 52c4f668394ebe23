//! The registers of a generated chip. A chip has some ten thousand fields, and a run uses few that have no model, so a
//! peripheral's are read from the tables only when they are first needed.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::OnceLock;

use opposable_chips::stm32::{self, Access, DescribedRegister, Description, Part};
use opposable_chips::{Circuit, Service};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::effects::{self, Effect, Word};
use super::{Chip, Field, Kind, Peripheral, Register, low_bits};

/// A peripheral's registers. A snapshot stores them all, so that it does not depend on the tables.
#[derive(Clone, Debug, Default)]
pub(crate) struct RegisterList {
    /// Where they are in the tables, and the peripheral's address.
    source: Option<(Description, u32)>,
    registers: OnceLock<Vec<Register>>,
    words: OnceLock<BTreeMap<u32, Word>>,
}

impl RegisterList {
    #[inline]
    pub(super) fn word(&self, address: u32) -> Option<&Word> {
        self.words.get_or_init(|| Word::all(self.iter())).get(&address)
    }
}

impl Deref for RegisterList {
    type Target = [Register];

    fn deref(&self) -> &[Register] {
        self.registers.get_or_init(|| {
            let (description, base) = self.source.unwrap_or_default();
            description.registers().map(|described| register(described, base)).collect()
        })
    }
}

impl From<Vec<Register>> for RegisterList {
    fn from(registers: Vec<Register>) -> RegisterList {
        RegisterList { registers: registers.into(), ..RegisterList::default() }
    }
}

impl PartialEq for RegisterList {
    fn eq(&self, other: &RegisterList) -> bool {
        self.source.is_some() && self.source == other.source || **self == **other
    }
}

impl Serialize for RegisterList {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (**self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for RegisterList {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<RegisterList, D::Error> {
        Vec::deserialize(deserializer).map(RegisterList::from)
    }
}

fn register(described: DescribedRegister, base: u32) -> Register {
    // Bits that are in no field store too, since the tables may lack a field.
    let mut writable = low_bits(8 * u32::from(described.size));
    let mut effects = Vec::new();
    let fields = described.fields().map(|it| {
        let field =
            Field { name: it.name.into(), lowest_bit: it.lowest_bit, width: it.width, is_error: false };
        let (stores, effect) = match it.access {
            Access::ReadWrite => (true, None),
            Access::ReadOnly => (false, None),
            Access::WriteOnly => (true, Some(Effect::WriteOnly)),
            Access::OneClears => (false, Some(Effect::OneClears)),
            Access::OneSets => (false, Some(Effect::OneSets)),
            Access::OneToggles => (false, Some(Effect::OneToggles)),
            Access::ZeroClears => (false, Some(Effect::ZeroClears)),
        };
        if !stores {
            writable &= !field.mask();
        }
        if let Some(effect) = effect {
            effects::add(&mut effects, effect, field.mask());
        }
        field
    });
    Register {
        fields: fields.collect(),
        name: described.name.into(),
        address: base + described.offset,
        size: described.size,
        reset: described.reset.into(),
        writable,
        one_clears: 0,
        effects,
    }
}

impl Chip {
    pub(crate) fn of_part(part: &Part, circuit: &Circuit) -> Chip {
        let describe = |peripheral: &stm32::Peripheral| Peripheral {
            name: peripheral.name.into(),
            blocks: vec![(peripheral.address, peripheral.size.into())],
            kind: match peripheral.service(circuit) {
                Service::Model(_) => Kind::PartlyModelled,
                Service::StoresAsTheChipDoes => Kind::Modelled,
                Service::OnlyStores => Kind::Unmodelled,
            },
            registers: RegisterList {
                source: Some((peripheral.description, peripheral.address)),
                ..RegisterList::default()
            },
        };
        let mut in_order: Vec<_> = part.peripherals.iter().collect();
        in_order.sort_unstable_by_key(|peripheral| peripheral.address);
        Chip { generated: in_order.into_iter().map(describe).collect(), ..Chip::default() }
    }

    /// The peripheral of a generated chip that spans `address`.
    #[inline]
    pub(super) fn generated_at(&self, address: u32) -> Option<&Peripheral> {
        let start = |peripheral: &Peripheral| peripheral.blocks.first().map(|&(start, _)| start);
        let after = self.generated.partition_point(|peripheral| start(peripheral) <= Some(address));
        let nearest = self.generated.get(after.checked_sub(1)?)?;
        nearest.block_spans().any(|span| span.contains(address)).then_some(nearest)
    }
}
