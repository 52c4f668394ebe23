//! Voltages. They are not delivered: an analogue input looks them up when it measures.

use opposable_devices::{Level, PortId, SUPPLY_MICROVOLTS};

use super::{Devices, PortAt, Target};

/// How many wires can lie between a voltage and the pin that is measured, as from a DAC to its pin and on to another.
const MAX_WIRES: usize = 2;

impl Devices {
    pub(super) fn set_voltage(&mut self, device: u32, port: PortId, microvolts: Option<u32>) {
        let voltages = &mut self.slots[device as usize].voltages;
        voltages.retain(|(other, _)| *other != port);
        voltages.extend(microvolts.map(|microvolts| (port, microvolts)));
    }

    /// Serves [`Io::voltage`](opposable_devices::Io::voltage).
    pub(super) fn measure(&self, device: u32, port: PortId) -> Option<u32> {
        let inputs = &self.slots[device as usize].wiring.analog_inputs;
        let mut measured = inputs.iter().filter(|(input, _)| *input == port).map(|&(_, measured)| measured);
        let analog = measured.clone().find_map(|measured| self.voltage_near(measured, MAX_WIRES));
        let at_own_pin = || self.voltage_near((device, port), MAX_WIRES);
        analog.or_else(|| measured.find_map(|measured| self.voltage_of_level(measured))).or_else(at_own_pin)
    }

    fn voltage_near(&self, (device, port): PortAt, wires: usize) -> Option<u32> {
        let own = self.slot(device)?.voltages.iter().find(|(other, _)| *other == port);
        own.map(|&(_, microvolts)| microvolts).or_else(|| {
            let wires = wires.checked_sub(1)?;
            self.sources(Target::Port(device, port)).find_map(|source| self.voltage_near(source, wires))
        })
    }

    fn voltage_of_level(&self, at: PortAt) -> Option<u32> {
        match self.output(at).max(self.slot(at.0)?.inputs.get(at.1)) {
            Level::Floating => None,
            Level::Low => Some(0),
            Level::High => Some(SUPPLY_MICROVOLTS),
        }
    }
}
