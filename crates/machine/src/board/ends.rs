//! What the names at the ends of wires stand for.

use opposable_cpu::Cpu;
use opposable_cpu::system::Line;
use opposable_devices::PortKind;
use rustc_hash::FxHashMap;

use super::merge::PROCESSORS;
use super::mistake::listing;
use crate::time::ClockId;
use crate::wiring::{End, Netlist};

/// What an entry of a board file has become.
#[derive(Clone, Copy)]
pub(super) enum Node {
    /// A device or a part, by its number.
    Model(u32),
    Clock(ClockId),
    /// A device with no model, or one that only stores.
    Portless,
    /// Several devices of a version 1 file.
    Ambiguous,
}

pub(super) struct Ends<'a> {
    /// Knows which interrupt lines there are.
    cpu: &'a Cpu,
    has_second_processor: bool,
    /// By name in lower case.
    nodes: FxHashMap<String, Node>,
    /// The names of those that take wires, as they are spelt.
    names: Vec<&'a str>,
}

impl<'a> Ends<'a> {
    pub fn new(cpu: &'a Cpu, has_second_processor: bool) -> Ends<'a> {
        let names = PROCESSORS[..1 + usize::from(has_second_processor)].to_vec();
        Ends { cpu, has_second_processor, nodes: FxHashMap::default(), names }
    }

    pub fn add(&mut self, name: &'a str, node: Node) {
        self.nodes.entry(name.to_ascii_lowercase()).and_modify(|old| *old = Node::Ambiguous).or_insert(node);
        if !matches!(node, Node::Portless) {
            self.names.push(name);
        }
    }

    fn node(&self, name: &str) -> Option<Node> {
        self.nodes.get(&name.to_ascii_lowercase()).copied()
    }

    /// The port and the pin that a name such as `PA5` is short for, if the board has that port.
    fn pin(&self, text: &str) -> Option<(String, String)> {
        let (letter, number) = text.strip_prefix(['P', 'p'])?.split_at_checked(1)?;
        let port = format!("GPIO{}", letter.to_ascii_uppercase());
        let is_pin = number.parse::<u8>().is_ok() && self.node(text).is_none() && self.node(&port).is_some();
        is_pin.then(|| (port, format!("P{number}")))
    }

    /// Finds `DEVICE.port`, a pin such as `PA5`, or a clock by its name.
    pub fn find(&self, netlist: &Netlist, text: &str) -> Result<End, String> {
        let pin = self.pin(text);
        let (name, port) = match (self.node(text), text.rsplit_once('.')) {
            (Some(Node::Clock(clock)), _) => return Ok(End::Clock(clock)),
            (None, Some((name, port))) => (name, Some(port)),
            _ => pin.as_ref().map_or((text, None), |(name, port)| (name.as_str(), Some(port.as_str()))),
        };
        if let Some(processor) = PROCESSORS.iter().position(|known| known.eq_ignore_ascii_case(name)) {
            return self.processor_port(processor as u8, port);
        }
        match self.node(name) {
            Some(Node::Model(device)) => port_of(netlist, device, name, port),
            Some(Node::Clock(_)) => Err(format!("a [[clock]] has no ports; write `{name}` alone")),
            Some(Node::Portless) => Err(portless(name)),
            Some(Node::Ambiguous) => Err(format!("several devices are called `{name}`")),
            None => Err(format!(
                "there is no device, part or clock `{name}`; choose from {}",
                listing(self.names.iter().copied())
            )),
        }
    }

    /// Finds the controller of a bus. Its port can be left out if it has only one, or only one of the `preferred` kind.
    pub fn find_bus(&self, netlist: &Netlist, text: &str, preferred: PortKind) -> Result<End, String> {
        let Some(Node::Model(device)) = self.node(text) else { return self.find(netlist, text) };
        let buses = |kinds: &[PortKind]| -> Vec<End> {
            let ends = netlist.ports(device).map(|(_, end)| end);
            ends.filter(|end| matches!(end, End::Port(_, _, kind) if kinds.contains(kind))).collect()
        };
        match (&buses(&[preferred])[..], &buses(&[PortKind::I2cController, PortKind::SpiController])[..]) {
            (&[bus], _) | (_, &[bus]) => Ok(bus),
            (_, []) => Err(format!("`{text}` controls no I2C or SPI bus")),
            _ => self.find(netlist, text),
        }
    }

    fn processor_port(&self, processor: u8, port: Option<&str>) -> Result<End, String> {
        let name = PROCESSORS[usize::from(processor)];
        if processor == 1 && !self.has_second_processor {
            return Err(format!("there is no `{name}`, since the board has no [second_processor]"));
        }
        let ports = if processor == 0 {
            "irq0, irq1 and so on, nmi, fiq, clock, reset"
        } else {
            "irq0, irq1 and so on, nmi"
        };
        let line = match port.unwrap_or_default().to_ascii_lowercase().as_str() {
            "clock" if processor == 0 => return Ok(End::ProcessorClock),
            "reset" if processor == 0 => return Ok(End::MachineReset),
            "nmi" => Line::Nmi,
            "fiq" => Line::Fiq,
            other => match other.strip_prefix("irq").and_then(|number| number.parse().ok()) {
                Some(number) => Line::Irq(number),
                None => return Err(no_such_port(name, port, ports)),
            },
        };
        self.cpu.check_line(line).map(|()| End::Line(processor, line)).map_err(|error| error.to_string())
    }
}

pub(super) fn port_of(netlist: &Netlist, device: u32, name: &str, port: Option<&str>) -> Result<End, String> {
    let found =
        netlist.ports(device).find(|(known, _)| port.is_some_and(|port| port.eq_ignore_ascii_case(known)));
    let ports = || listing(netlist.ports(device).map(|(known, _)| known));
    found.map(|(_, end)| end).ok_or_else(|| no_such_port(name, port, &ports()))
}

pub(super) fn portless(name: &str) -> String {
    format!("`{name}` has no ports, since it has no model or only stores")
}

fn no_such_port(name: &str, port: Option<&str>, ports: &str) -> String {
    match port {
        Some(port) => format!("`{name}` has no port `{port}`; choose from {ports}"),
        None => format!("write `{name}.PORT`, with one of {ports}"),
    }
}
