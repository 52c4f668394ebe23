//! Reading the `config` table of a board file.

use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};

/// The configuration of a model that has no parameters: an empty table.
pub(crate) struct NoParameters;

impl<'de> Deserialize<'de> for NoParameters {
    fn deserialize<D: Deserializer<'de>>(config: D) -> Result<Self, D::Error> {
        config.deserialize_map(NoParameters)
    }
}

impl<'de> Visitor<'de> for NoParameters {
    type Value = NoParameters;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an empty table")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<NoParameters, A::Error> {
        match table.next_key::<String>()? {
            Some(key) => Err(Error::custom(format!("unknown field `{key}`: this model has no parameters"))),
            None => Ok(NoParameters),
        }
    }
}
