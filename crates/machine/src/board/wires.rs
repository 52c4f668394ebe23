//! Adds a board's clocks and parts to its devices, and connects them all.

use std::num::NonZeroU32;

use opposable_cpu::Cpu;
use opposable_devices::{PortId, PortKind, Ratio};
use rustc_hash::FxHashMap;
use toml::Spanned;

use super::ends::{self, Ends, Node};
use super::file::{self, File, Number};
use super::mistake::{Checked, Mistake, Place};
use super::models;
use crate::time::ClockId;
use crate::wiring::{End, Netlist};

const MAX_PARTS: usize = 256;
const MAX_WIRES: usize = 4096;
const MAX_I2C_ADDRESS: u8 = 0x7f;

/// `of_chip` names the first devices of the `netlist`. `devices` has the number of each of the file's devices that has ports.
pub(super) fn connect_all(
    file: &File,
    of_chip: &[&'static str],
    devices: &[Option<u32>],
    cpu: &Cpu,
    clock_hz: NonZeroU32,
    netlist: &mut Netlist,
) -> Checked<()> {
    let ends = Ends::new(cpu, file.second_processor.is_some());
    let mut wirer = Wirer { netlist, ends, buses: FxHashMap::default(), wires: 0 };
    let own_names =
        file.device.iter().map(|device| &device.name).chain(file.part.iter().map(|part| &part.name));
    let mut own_names = own_names.chain(file.clock.iter().map(|clock| &clock.name));
    if let Some(name) =
        own_names.find(|name| of_chip.iter().any(|known| known.eq_ignore_ascii_case(name.get_ref())))
    {
        return Err(Mistake::at(
            name,
            format!("the chip has a peripheral called `{name}`; choose another name"),
        ));
    }
    for (number, name) in (0..).zip(of_chip) {
        wirer.ends.add(name, Node::Model(number));
    }
    for (device, number) in file.device.iter().zip(devices) {
        wirer.ends.add(device.name.get_ref(), number.map_or(Node::Portless, Node::Model));
    }
    if let Some(extra) = file.part.get(MAX_PARTS) {
        return Err(Mistake::at(&extra.name, format!("a board has at most {MAX_PARTS} parts")));
    }
    let parts = file.part.iter().map(|part| wirer.add_part(part)).collect::<Checked<Vec<_>>>()?;
    let clocks =
        file.clock.iter().map(|clock| wirer.add_clock(clock, clock_hz)).collect::<Checked<Vec<_>>>()?;

    for (clock, id) in file.clock.iter().zip(clocks) {
        wirer.wire_from(&clock.source, "`source`", End::ClockSource(id))?;
    }
    if let Some(processor) = &file.processor {
        wirer.wire_from(&processor.get_ref().clock, "`clock`", End::ProcessorClock)?;
    }
    for (device, number) in file.device.iter().zip(devices) {
        match (number, &device.clock) {
            (Some(number), clock) => wirer.wire_from(clock, "`clock`", End::DeviceClock(*number))?,
            (None, Some(clock)) => return Err(Mistake::at(clock, ends::portless(device.name.get_ref()))),
            (None, None) => {}
        }
    }
    let parts = || file.part.iter().zip(parts.iter().copied());
    parts().try_for_each(|(part, number)| wirer.wire_part(part, number))?;
    file.wire.iter().try_for_each(|wire| wirer.wire(wire))?;
    let mut taken = FxHashMap::default();
    parts().try_for_each(|(part, number)| wirer.check_buses(part, number, &mut taken))
}

struct Wirer<'a> {
    netlist: &'a mut Netlist,
    ends: Ends<'a>,
    /// For each part, the controllers that it is wired to, and where the file says so.
    buses: FxHashMap<u32, Vec<(End, Place)>>,
    wires: usize,
}

/// The part at each address of each I2C controller's port, and what put it there.
type Addresses<'a> = FxHashMap<((u32, PortId), u8), (&'a str, Place)>;

impl<'a> Wirer<'a> {
    fn add_part(&mut self, part: &'a file::Part) -> Checked<u32> {
        let model = models::for_part(&part.model, &part.parameters)?;
        let added = self.netlist.add_device(part.name.get_ref(), model, 0, Vec::new());
        let number = added.map_err(|cause| Mistake::at(&part.name, cause))?;
        if let Some(address) = &part.address {
            let bits = address.get_ref().0;
            if bits > MAX_I2C_ADDRESS {
                let hint = format!("if {bits:#04x} includes the direction bit, write {:#04x}", bits >> 1);
                return Err(Mistake::at(address, format!("an I2C address has 7 bits; {hint}")));
            }
            *self.netlist.address_mut(number) = Some(bits);
        }
        self.ends.add(part.name.get_ref(), Node::Model(number));
        Ok(number)
    }

    fn add_clock(&mut self, clock: &'a file::Clock, clock_hz: NonZeroU32) -> Checked<ClockId> {
        let term = |given: &Option<Spanned<Number<u32>>>, key: &str| match given {
            Some(zero) if zero.get_ref().0 == 0 => Err(Mistake::at(zero, format!("`{key}` cannot be 0"))),
            _ => Ok(given.as_ref().map_or(1, |number| u64::from(number.get_ref().0))),
        };
        let scale = clock.multiply.as_ref().or(clock.divide.as_ref());
        let factor = match (&clock.hz, &clock.source, scale) {
            (Some(hz), None, None) if *hz.get_ref() == 0 => return Err(Mistake::at(hz, "`hz` cannot be 0")),
            (Some(hz), None, None) => Ratio::new((*hz.get_ref()).into(), clock_hz.get().into()),
            (None, Some(_), _) => {
                Ratio::new(term(&clock.multiply, "multiply")?, term(&clock.divide, "divide")?)
            }
            (Some(_), None, Some(scale)) => {
                return Err(Mistake::at(scale, "`multiply` and `divide` go with `source`, not with `hz`"));
            }
            (Some(hz), Some(_), _) => {
                return Err(Mistake::at(hz, "a clock has `hz` or `source`, but not both"));
            }
            (None, None, _) => return Err(Mistake::at(&clock.name, "a clock needs `hz` or `source`")),
        };
        let id = self.netlist.add_clock(factor).map_err(|cause| Mistake::at(&clock.name, cause))?;
        self.ends.add(clock.name.get_ref(), Node::Clock(id));
        Ok(id)
    }

    fn find(&self, name: &Spanned<String>) -> Checked<End> {
        self.ends.find(self.netlist, name.get_ref()).map_err(|cause| Mistake::at(name, cause))
    }

    /// Adds the wire that a `key` such as `clock` is short for.
    fn wire_from(&mut self, source: &Option<Spanned<String>>, key: &str, to: End) -> Checked<()> {
        let Some(source) = source else { return Ok(()) };
        let from = self.find(source)?;
        if !from.fits(to) {
            let cause = format!("`{source}` is {}, but {key} is {}", from.describe(), to.describe());
            return Err(Mistake::at(source, cause));
        }
        self.connect(from, to, Place::of(source))
    }

    fn wire_part(&mut self, part: &file::Part, number: u32) -> Checked<()> {
        self.wire_from(&part.clock, "`clock`", End::DeviceClock(number))?;
        if let Some(select) = &part.select {
            let input = ends::port_of(self.netlist, number, "", Some("select"))
                .map_err(|_| Mistake::at(select, format!("`{}` has no SPI port to select", part.name)))?;
            self.wire_from(&part.select, "`select`", input)?;
        }
        let Some(bus) = &part.bus else { return Ok(()) };
        let has_spi =
            self.netlist.ports(number).any(|(_, end)| matches!(end, End::Port(_, _, PortKind::SpiTarget)));
        let kind =
            if has_spi && part.address.is_none() { PortKind::SpiController } else { PortKind::I2cController };
        let from =
            self.ends.find_bus(self.netlist, bus.get_ref(), kind).map_err(|cause| Mistake::at(bus, cause))?;
        let port = self.netlist.ports(number).map(|(_, end)| end).find(|&to| is_on_bus(to) && from.fits(to));
        let to = port.ok_or_else(|| {
            let ports = self.netlist.ports(number).filter(|(_, end)| is_on_bus(*end));
            let ports: Vec<&str> = ports.map(|(_, end)| end.describe()).collect();
            let own = if ports.is_empty() { "not a part for a bus".into() } else { ports.join(" or ") };
            Mistake::at(bus, format!("`{bus}` is {}, but `{}` is {own}", from.describe(), part.name))
        })?;
        self.connect(from, to, Place::of(bus))
    }

    fn wire(&mut self, wire: &file::Wire) -> Checked<()> {
        let from = self.find(&wire.from)?;
        for target in wire.targets()? {
            let to = self.find(&target)?;
            if from == to {
                return Err(Mistake::at(&target, format!("a wire cannot go from `{target}` to itself")));
            }
            if !from.fits(to) {
                let advice = if to.fits(from) { "; swap `from` and `to`" } else { "" };
                let (from, to) = (from.describe(), to.describe());
                let cause =
                    format!("a wire cannot go from `{}`, {from}, to `{target}`, {to}{advice}", wire.from);
                return Err(Mistake::at(&target, cause));
            }
            self.connect(from, to, Place::of(&target))?;
        }
        Ok(())
    }

    fn connect(&mut self, from: End, to: End, place: Place) -> Checked<()> {
        self.wires += 1;
        if self.wires > MAX_WIRES {
            return Err(Mistake::new(place, format!("a board has at most {MAX_WIRES} wires")));
        }
        if let (End::Port(part, ..), true) = (to, is_on_bus(to)) {
            self.buses.entry(part).or_default().push((from, place));
        }
        self.netlist.connect(from, to).map_err(|cause| Mistake::new(place, cause))
    }

    /// Checks that a part can be reached, and that no other answers in its place.
    fn check_buses<'p>(
        &mut self,
        part: &'p file::Part,
        number: u32,
        taken: &mut Addresses<'p>,
    ) -> Checked<()> {
        let (name, buses) = (part.name.get_ref().as_str(), self.buses.remove(&number).unwrap_or_default());
        if buses.is_empty() && self.netlist.ports(number).any(|(_, end)| is_on_bus(end)) {
            return Err(Mistake::at(
                &part.name,
                format!("`{name}` is on no bus; name its controller with `bus`"),
            ));
        }
        let on_i2c = buses.iter().filter_map(|&(bus, wired)| match bus {
            End::Port(device, port, PortKind::I2cController) => Some(((device, port), wired)),
            _ => None,
        });
        let i2c_buses = on_i2c.clone().count();
        if let (Some(address), 0) = (&part.address, i2c_buses) {
            return Err(Mistake::at(address, format!("`{name}` is not on I2C, so it takes no `address`")));
        }
        if let (Some(select), 0) = (&part.select, buses.len() - i2c_buses) {
            return Err(Mistake::at(select, format!("`{name}` is not on SPI, so it takes no `select`")));
        }
        for (bus, wired) in on_i2c {
            let Some(address) = *self.netlist.address_mut(number) else {
                return Err(Mistake::new(wired, format!("`{name}` is on I2C, so it needs an `address`")));
            };
            let place = part.address.as_ref().map_or(wired, Place::of).or_later(wired);
            match taken.insert((bus, address), (name, place)) {
                Some((other, other_place)) if other != name => {
                    let cause =
                        format!("`{other}` and `{name}` are both at address {address:#04x} of one bus");
                    return Err(Mistake::new(place.or_later(other_place), cause));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn is_on_bus(end: End) -> bool {
    matches!(end, End::Port(_, _, PortKind::I2cTarget | PortKind::SpiTarget))
}
