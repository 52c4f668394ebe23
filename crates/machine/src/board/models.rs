//! Makes the model that a device or a part names.

use opposable_devices::Model;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::file::Config;
use super::mistake::{Checked, Mistake, Place};

/// The model of a device that is only its listed registers.
const STORAGE: &str = "storage";

/// `None` for [`STORAGE`].
pub(super) fn for_device(name: &Spanned<String>, config: &Config) -> Checked<Option<Model>> {
    if name.get_ref().eq_ignore_ascii_case(STORAGE) {
        return Ok(None);
    }
    make(name, config, false).map(Some)
}

pub(super) fn for_part(name: &Spanned<String>, config: &Config) -> Checked<Model> {
    make(name, config, true)
}

fn is_part(name: &str) -> Option<bool> {
    if name == STORAGE { Some(false) } else { Model::by_name(name).map(|model| model.is_part()) }
}

fn make(name: &Spanned<String>, config: &Config, wants_part: bool) -> Checked<Model> {
    let lower = name.get_ref().to_ascii_lowercase();
    let empty = || Spanned::new(name.span(), DeValue::Table(DeTable::new()));
    let made = Model::new(&lower, ValueDeserializer::from(config.clone().unwrap_or_else(empty)));
    let cause = match made {
        Some(Ok(model)) if model.is_part() == wants_part => return Ok(model),
        Some(Err(error)) if is_part(&lower) == Some(wants_part) => {
            // An amendment may have changed the model, and left the parameters of the old one.
            let mistake = Mistake::from(error);
            return Err(Mistake::new(mistake.place.or_later(Place::of(name)), mistake.cause));
        }
        _ if is_part(&lower).is_none() => {
            let names = std::iter::once(&STORAGE).chain(Model::NAMES).copied();
            let fitting: Vec<&str> = names.filter(|name| is_part(name) == Some(wants_part)).collect();
            format!("there is no model `{name}`; choose from {}", fitting.join(", "))
        }
        _ if wants_part => format!("`{name}` has registers at an address, so it belongs under [[device]]"),
        _ => format!("`{name}` has no registers at an address, so it belongs under [[part]]"),
    };
    Err(Mistake::at(name, cause))
}
