//! A socket for an SD card on SPI, with no card in it.
//!
//! While it is selected, the resistor that the SD Physical Layer specification asks for pulls the data line up. So a
//! driver waits in vain for the response to its first command, and reports that there is no card.

use serde::{Deserialize, Serialize};

use crate::{BusStep, Device, Io, Part, Port, PortKind, Reply};

const PORTS: &[Port] = &[Port::new("spi", PortKind::SpiTarget)];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SdSocket {}

impl Part for SdSocket {
    fn exchange(&mut self, step: BusStep, _: &mut dyn Io) -> Reply {
        if matches!(step, BusStep::Transfer(_)) { Reply::Data(u16::MAX) } else { Reply::Ack }
    }
}

impl Device for SdSocket {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn reset(&mut self, _: &mut dyn Io) {}

    fn part(&mut self) -> Option<&mut dyn Part> {
        Some(self)
    }
}
