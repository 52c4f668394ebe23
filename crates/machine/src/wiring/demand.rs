//! Which outputs must change on time. The others are lazy, so that a PWM which nothing follows costs nothing.

use opposable_devices::{Device, Level, PortId, PortSet};

use super::changes::Change;
use super::{Bus, Devices, PortAt, Target};

impl Devices {
    pub(super) fn followed_outputs(&self, device: u32) -> PortSet {
        self.targets(device).filter(|&(_, target)| self.is_followed(target)).map(|(port, _)| port).collect()
    }

    pub(super) fn is_followed(&self, target: Target) -> bool {
        let Target::Port(device, port) = target else { return true };
        self.slot(device).is_some_and(|slot| !slot.unfollowed_inputs.contains(port))
    }

    #[inline]
    fn has_lazy_outputs(&self, device: u32) -> bool {
        self.slot(device).and_then(|slot| slot.model.as_deref()).is_some_and(Device::has_lazy_outputs)
    }

    pub(super) fn has_lazy_source(&self, device: u32, port: PortId) -> bool {
        self.sources(Target::Port(device, port)).any(|(source, _)| self.has_lazy_outputs(source))
    }

    pub(super) fn connected_ports(&self, device: u32) -> PortSet {
        let slot = &self.slots[device as usize];
        let ends = slot.links.iter().filter(|link| link.to.0 == device).map(|link| link.to.1);
        slot.wiring.wired_inputs | self.targets(device).map(|(port, _)| port).chain(ends).collect()
    }
}

impl Bus<'_> {
    /// Tells the devices that drive some `inputs` of `device` that it has begun or ceased to follow them. Returns how
    /// many there are.
    pub(super) fn announce_demand(&mut self, device: u32, inputs: PortSet) -> usize {
        let devices = &self.platform.state.devices;
        let sources = inputs.iter().flat_map(|port| devices.sources(Target::Port(device, port)));
        let mut sources: Vec<u32> = sources.map(|(source, _)| source).collect();
        sources.sort_unstable();
        sources.dedup();
        for &source in &sources {
            self.operate(source, |model, io| model.wiring_changed(io));
        }
        sources.len()
    }

    /// Has a device queue the present levels of its lazy outputs.
    #[inline]
    pub(super) fn refresh_outputs(&mut self, device: u32) {
        if self.devices().has_lazy_outputs(device) {
            self.operate(device, |model, io| model.refresh_outputs(io));
        }
    }

    /// Serves [`Io::sample`](opposable_devices::Io::sample).
    pub(super) fn sample(&mut self, device: u32, port: PortId) -> Level {
        let (mut level, mut index) = (Level::Floating, 0);
        while let Some(source) = self.source_of((device, port), index) {
            self.refresh_outputs(source.0);
            level = level.max(self.latest_output(source));
            index += 1;
        }
        level
    }

    fn source_of(&self, (device, port): PortAt, index: usize) -> Option<PortAt> {
        self.platform.state.devices.sources(Target::Port(device, port)).nth(index)
    }

    /// The level that an output was last given, whether or not that has been delivered.
    fn latest_output(&self, output: PortAt) -> Level {
        let queued = self.platform.pending.changes.iter().rev().find_map(|change| match *change {
            Change::Level { device, port, level } if (device, port) == output => Some(level),
            _ => None,
        });
        queued.unwrap_or_else(|| self.platform.state.devices.output(output))
    }
}
