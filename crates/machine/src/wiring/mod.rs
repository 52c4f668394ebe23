//! Connects the models of `opposable_devices` to the processor, to memory and to each other.
//!
//! A device is brought up to date only when it is used or its next event is due, so an idle one costs nothing.

mod access;
mod analog;
mod attached;
mod bus;
mod changes;
mod clocks;
mod console;
mod demand;
mod flash;
mod forecast;
mod index;
mod io;
mod levels;
mod netlist;
mod outlook;
mod parts;
mod peek;
mod remap;
mod sleep;
mod switches;
mod warnings;

use std::sync::Arc;

use opposable_cpu::memory::Span;
use opposable_cpu::system::Line;
use opposable_devices::{Gate, Level, MAX_PORTS, Model, PortId, PortSet, Sleep};
use serde::{Deserialize, Serialize};

pub(crate) use attached::NoDevices;
pub use attached::{ATTACHED_DEVICE, AttachedDevices};
pub use bus::Bus;
pub(crate) use bus::Pending;
pub(crate) use netlist::{End, Netlist};

use crate::time::{ClockId, Tick};
use index::Index;
use levels::Levels;
use switches::{Link, SwitchedWire};

/// The inputs that the machine gives to every device, after its own ports.
const RESET: PortId = MAX_PORTS as PortId;
const SELECT: PortId = RESET + 1;

/// Where a wire leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Target {
    /// A port of the device with this number.
    Port(u32, PortId),
    /// An interrupt line of the processor with this number.
    Line(u8, Line),
    MachineReset,
    Clock(ClockId),
    /// The event input of the first processor.
    Event,
}

impl Target {
    fn clock(self) -> Option<ClockId> {
        if let Target::Clock(clock) = self { Some(clock) } else { None }
    }
}

/// A port of the device with this number.
type PortAt = (u32, PortId);

/// Keeps snapshots free of the many fields that only some devices use.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What a board fixes about a device: where it is and how it is connected.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Wiring {
    /// Empty in snapshots of version 1.
    name: String,
    base: u32,
    /// The wires that `interrupts` stands for: from its first ports to lines of the first processor.
    lines: Vec<Line>,
    /// All other wires that start at its ports.
    wires: Vec<(PortId, Target)>,
    clock: Option<ClockId>,
    /// A part's address on I2C.
    address: Option<u8>,
    /// A part on SPI with no wire to its `select` is always selected.
    has_select: bool,
    is_bus_master: bool,
    /// Its ports at which a fixed wire ends.
    #[serde(skip_serializing_if = "is_default")]
    wired_inputs: PortSet,
    /// The wires that its selectors switch, wherever they run.
    #[serde(skip_serializing_if = "is_default")]
    switched: Vec<SwitchedWire>,
    /// What each of its analogue inputs measures.
    #[serde(skip_serializing_if = "is_default")]
    analog_inputs: Vec<(PortId, PortAt)>,
    /// Its clocks beside `clock`.
    #[serde(skip_serializing_if = "is_default")]
    clock_inputs: Vec<(PortId, ClockId)>,
    /// The field that opens its clock gate.
    #[serde(skip_serializing_if = "is_default")]
    gate_name: Option<String>,
}

impl Wiring {
    /// Each wire's port and target.
    fn all(&self) -> impl Iterator<Item = (PortId, Target)> {
        let lines = (0..=PortId::MAX).zip(&self.lines).map(|(port, &line)| (port, Target::Line(0, line)));
        lines.chain(self.wires.iter().copied())
    }

    fn clock_input(&self, port: PortId) -> Option<ClockId> {
        self.clock_inputs.iter().find(|(input, _)| *input == port).map(|&(_, clock)| clock)
    }

    fn targets(&self, port: PortId) -> impl Iterator<Item = Target> {
        self.all().filter(move |(from, _)| *from == port).map(|(_, target)| target)
    }
}

/// A device or a part in its machine.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Slot {
    wiring: Arc<Wiring>,
    /// It is taken out while it is being called, so that it can reach the rest of the machine.
    model: Option<Box<Model>>,
    /// The outputs that it drives high, and those that it drives low, as their wires have been told.
    #[serde(rename = "outputs")]
    high_outputs: u128,
    #[serde(default)]
    low_outputs: u128,
    #[serde(default)]
    inputs: Levels,
    /// Whether it is the part that the last start on its I2C bus addressed.
    #[serde(default)]
    is_addressed: bool,
    /// The time of its event in the queue.
    due: Option<Tick>,
    #[serde(default, skip_serializing_if = "is_default")]
    gate: Gate,
    #[serde(default, skip_serializing_if = "is_default")]
    selectors: Vec<Option<u8>>,
    /// The switched wires that conduct, and start or end here.
    #[serde(default, skip_serializing_if = "is_default")]
    links: Vec<Link>,
    #[serde(default, skip_serializing_if = "is_default")]
    unfollowed_inputs: PortSet,
    /// The microvolts that it has put on its ports.
    #[serde(default, skip_serializing_if = "is_default")]
    voltages: Vec<(PortId, u32)>,
}

impl Slot {
    fn new(wiring: Wiring, model: Model) -> Slot {
        Slot {
            wiring: Arc::new(wiring),
            model: Some(Box::new(model)),
            high_outputs: 0,
            low_outputs: 0,
            inputs: Levels::default(),
            is_addressed: false,
            due: None,
            gate: Gate::Open,
            selectors: Vec::new(),
            links: Vec::new(),
            unfollowed_inputs: PortSet::NONE,
            voltages: Vec::new(),
        }
    }

    #[inline]
    fn outputs(&self) -> Levels {
        Levels { high: self.high_outputs, low: self.low_outputs }
    }

    /// Returns the level that the output had.
    fn set_output(&mut self, port: PortId, level: Level) -> Level {
        let mut outputs = self.outputs();
        let old = outputs.replace(port, level);
        self.high_outputs = outputs.high;
        self.low_outputs = outputs.low;
        old
    }
}

/// The devices and parts of a board.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Devices {
    /// By the number that each is mapped with.
    slots: Vec<Slot>,
    /// The UART that is standard input and output.
    console: Option<u32>,
    /// Whether the console is yet to be chosen, by the first byte that a UART sends.
    console_follows_use: bool,
    /// Whether one has been found for the time being, because it listens.
    console_has_listened: bool,
    /// The devices that hear of the processor's sleep, and what they heard last.
    sleep_monitors: Vec<u32>,
    sleep: Sleep,
    /// Read-only memory, as first address and size, in which a write is not a fault.
    flash: Arc<[(u32, u64)]>,
    #[serde(skip)]
    index: Index,
}

impl Devices {
    pub fn restore(&mut self, saved: &Devices) {
        let Devices {
            slots,
            console,
            console_follows_use,
            console_has_listened,
            sleep_monitors,
            sleep,
            flash,
            index,
        } = saved;
        self.slots.clone_from(slots);
        self.console = *console;
        self.console_follows_use = *console_follows_use;
        self.console_has_listened = *console_has_listened;
        self.sleep_monitors.clone_from(sleep_monitors);
        self.sleep = *sleep;
        // These are nearly always shared already, and counting references is slow.
        if !Arc::ptr_eq(&self.flash, flash) || !self.index.is_shared_with(index) {
            self.flash = flash.clone();
            self.index = index.clone();
        }
    }

    #[inline]
    pub fn is_console(&self, device: u32) -> bool {
        self.console == Some(device)
    }

    /// Whether a device may write memory by itself.
    pub fn are_transferring(&self) -> bool {
        self.slots
            .iter()
            .filter_map(|slot| slot.model.as_deref())
            .any(opposable_devices::Device::is_transferring)
    }

    #[inline]
    fn slot(&self, device: u32) -> Option<&Slot> {
        self.slots.get(device as usize)
    }

    #[inline]
    fn slot_mut(&mut self, device: u32) -> Option<&mut Slot> {
        self.slots.get_mut(device as usize)
    }

    fn numbers(&self) -> std::ops::Range<u32> {
        0..self.slots.len() as u32
    }

    /// The outputs from which a wire conducts to `target`.
    #[inline]
    fn sources(&self, target: Target) -> impl Iterator<Item = PortAt> {
        let links = match target {
            Target::Port(device, _) => self.slot(device).map_or(&[][..], |slot| &slot.links),
            _ => &[],
        };
        let switched = links.iter().filter(move |link| Target::Port(link.to.0, link.to.1) == target);
        self.index.drivers(target, &self.slots).iter().copied().chain(switched.map(|link| link.from))
    }

    /// Each of a device's ports from which a wire conducts, with the target.
    fn targets(&self, device: u32) -> impl Iterator<Item = (PortId, Target)> {
        self.slot(device).into_iter().flat_map(move |slot| {
            let links = slot.links.iter().filter(move |link| link.from.0 == device);
            slot.wiring.all().chain(links.map(|link| (link.from.1, Target::Port(link.to.0, link.to.1))))
        })
    }

    /// The level that an output's wires have been told of.
    #[inline]
    fn output(&self, (device, port): PortAt) -> Level {
        self.slot(device).map_or(Level::Floating, |slot| slot.outputs().get(port))
    }

    /// What all the outputs that are wired to `target` add up to.
    fn level_at(&self, target: Target) -> Level {
        self.sources(target).map(|source| self.output(source)).max().unwrap_or_default()
    }

    fn flash(&self) -> impl Iterator<Item = Span> {
        self.flash.iter().map(|&(start, size)| Span::new(start, size))
    }
}
