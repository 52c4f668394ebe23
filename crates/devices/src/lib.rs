//! Opposable's models of peripherals and parts. This crate is internal: use `opposable`.
//!
//! A model is a [`Device`]. It holds only its own state, and reaches the machine through [`Io`] and its named
//! [`Port`]s. [`Model`] lists them all.

mod access;
mod arm;
mod cmsdk;
mod config;
mod countdown;
mod device;
mod ethernet;
mod forecast;
mod generic;
mod identification;
mod io;
mod model;
mod nrf;
mod parts;
mod peek;
mod port;
mod random;
mod ratio;
mod smsc;
mod stellaris;
pub mod stm32;

pub use access::{Access, Master};
pub use device::{Activity, Device, FlashStore, Listening, Part, Serial, Sleep};
pub use forecast::{Counting, Forecast};
pub use io::{FlashRequest, Gate, Io, SUPPLY_MICROVOLTS, SerialNote};
pub use model::Model;
pub use peek::Surroundings;
pub use port::{BusStep, Level, MAX_PORTS, Port, PortId, PortKind, PortSet, Reply};
pub use ratio::Ratio;
