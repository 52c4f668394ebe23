//! Delivers what devices have changed, in order, once none of them is in the middle of a call.

use opposable_cpu::system::Line;
use opposable_devices::{BusStep, Device, Gate, Level, Master, PortId, PortKind, PortSet, Ratio};
use opposable_isa::Width;

use super::{Bus, RESET, SELECT, Target};
use crate::time::{Event, Signal};
use crate::{Context, Stop};

/// Wires that have delivered this much with no time passing are taken to oscillate. A board has far fewer wires.
const MAX_DELIVERIES: usize = 100_000;
/// This many take long enough that the run's limits should be checked.
const SLOW_DELIVERIES: usize = 100;

pub(super) enum Change {
    Level {
        device: u32,
        port: PortId,
        level: Level,
    },
    Rate {
        device: u32,
        port: PortId,
        rate: Ratio,
    },
    Gate {
        device: u32,
        port: PortId,
        gate: Gate,
    },
    /// A selector has a new choice.
    Selection {
        device: u32,
        selector: u8,
    },
    /// The outputs that such a choice connects have caught up.
    Rewiring {
        device: u32,
        selector: u8,
    },
    /// A device has begun or ceased to follow these inputs.
    Demand {
        device: u32,
        inputs: PortSet,
    },
    Byte {
        device: u32,
        port: PortId,
        byte: u8,
    },
    /// A bus master wants to hear of the event at this address of `device`, or no longer.
    Subscription {
        device: u32,
        address: u32,
        is_wanted: bool,
    },
    Event {
        device: u32,
        address: u32,
    },
    /// A store to a device that was in the middle of a call.
    Store {
        device: u32,
        address: u32,
        width: Width,
        value: u32,
        master: Master,
    },
}

impl Change {
    fn device(&self) -> u32 {
        let (Change::Level { device, .. }
        | Change::Rate { device, .. }
        | Change::Gate { device, .. }
        | Change::Selection { device, .. }
        | Change::Rewiring { device, .. }
        | Change::Demand { device, .. }
        | Change::Byte { device, .. }
        | Change::Subscription { device, .. }
        | Change::Event { device, .. }
        | Change::Store { device, .. }) = *self;
        device
    }
}

impl Bus<'_> {
    #[inline]
    pub(super) fn settle(&mut self) {
        let pending = &self.platform.pending;
        if !pending.changes.is_empty() && pending.depth == 0 {
            self.deliver_all();
        }
    }

    #[inline(never)]
    fn deliver_all(&mut self) {
        self.enter();
        let mut deliveries = 0;
        while let Some(change) = self.platform.pending.changes.pop_front() {
            let device = change.device();
            deliveries += self.deliver(change);
            if deliveries > MAX_DELIVERIES {
                self.give_up(device);
            }
        }
        self.platform.pending.drivers = 0;
        self.leave();
        if deliveries > SLOW_DELIVERIES {
            self.machine().ask_for_pause();
        }
    }

    #[cold]
    fn give_up(&mut self, device: u32) {
        self.platform.pending.changes.clear();
        let name = self.devices().slots[device as usize].wiring.name.clone();
        self.machine().stop_with(Stop::WireLoop(name));
    }

    /// Returns how many inputs and registers of devices it has reached. Only those can cause further changes.
    fn deliver(&mut self, change: Change) -> usize {
        match change {
            Change::Level { device, port, level } => self.deliver_output(device, port, level),
            Change::Rate { device, port, rate } => {
                self.deliver_rate(device, port, rate);
                0
            }
            Change::Gate { device, port, gate } => self.deliver_gate(device, port, gate),
            Change::Selection { device, selector } => self.prepare_rewiring(device, selector),
            Change::Rewiring { device, selector } => self.rewire(device, selector),
            Change::Demand { device, inputs } => self.announce_demand(device, inputs),
            Change::Byte { device, port, byte } => {
                let wiring = self.devices().slots[device as usize].wiring.clone();
                wiring.targets(port).for_each(|target| self.deliver_byte(target, byte));
                wiring.targets(port).count()
            }
            Change::Subscription { device, address, is_wanted } => {
                self.operate(device, |model, io| {
                    model.set_subscribed(address.wrapping_sub(io.base), is_wanted)
                });
                1
            }
            Change::Event { address, .. } => {
                for master in self.devices().numbers() {
                    if self.devices().slots[master as usize].wiring.is_bus_master {
                        self.operate(master, |model, io| model.hear_event(address, io));
                    }
                }
                1
            }
            Change::Store { device, address, width, value, master } => {
                self.write_device(device, address, width, value, master);
                1
            }
        }
    }

    /// Returns how many inputs of devices it has reached.
    fn deliver_output(&mut self, device: u32, port: PortId, level: Level) -> usize {
        let slot = &mut self.devices().slots[device as usize];
        let old = slot.set_output(port, level);
        if old == level {
            return 0;
        }
        let (wiring, is_edge) = (slot.wiring.clone(), old.is_high() != level.is_high());
        let (mut targets, mut inputs) = (0, 0);
        for target in wiring.targets(port) {
            self.deliver_level(target, is_edge);
            targets += 1;
            inputs += usize::from(matches!(target, Target::Port(..)));
        }
        // Links change only through the queue, so they stay as they are meanwhile.
        for index in 0..self.devices().slots[device as usize].links.len() {
            let link = self.devices().slots[device as usize].links[index];
            if link.from == (device, port) {
                self.deliver_level(Target::Port(link.to.0, link.to.1), is_edge);
                inputs += 1;
            }
        }
        if targets == 0 && level.is_high() && self.requests_reset(device, port) {
            self.machine().request_reset();
        }
        inputs
    }

    fn requests_reset(&mut self, device: u32, port: PortId) -> bool {
        let model = self.devices().slots[device as usize].model.as_deref();
        let port = model.and_then(|model| model.ports().get(usize::from(port)));
        port.is_some_and(|port| port.kind == PortKind::ResetRequest)
    }

    /// One of the outputs that drive `target` has changed. It `is_edge` if it went high, or was high.
    pub(super) fn deliver_level(&mut self, target: Target, is_edge: bool) {
        let level = self.devices().level_at(target);
        match target {
            Target::Port(device, port) => self.deliver_input(device, port, level),
            Target::Line(processor, line) if is_edge => self.machine().set_line(processor, line, level),
            Target::MachineReset if is_edge && level.is_high() => self.machine().request_reset(),
            Target::Event if is_edge && level.is_high() => {
                self.cpu.receive_event();
                self.cpu.attention = true;
            }
            _ => {}
        }
    }

    fn deliver_input(&mut self, device: u32, port: PortId, level: Level) {
        let Some(old) = self.devices().slot(device).map(|slot| slot.inputs.get(port)) else { return };
        if old == level {
            return;
        }
        // It catches up while it still sees the old level.
        self.operate(device, |model, io| {
            io.set_input(port, level);
            if port < RESET {
                model.input(port, level, io);
            }
        });
        match port {
            // The second reset undoes whatever was written while it was held.
            RESET if old.is_high() || level.is_high() => self.reset_device(device),
            SELECT if old == Level::Low || level == Level::Low => {
                self.tell_part(device, BusStep::Select(level == Level::Low));
            }
            _ => {}
        }
    }

    fn deliver_byte(&mut self, target: Target, byte: u8) {
        let Target::Port(device, _) = target else { return };
        self.operate(device, |model, io| model.serial().map(|serial| serial.receive_from_wire(byte, io)));
    }
}

impl Context<'_> {
    /// A processor's reset lowers its lines, so this raises those that a device still drives high.
    pub(crate) fn raise_driven_lines(&mut self) {
        let slots = self.platform.state.devices.slots.iter();
        let high =
            slots.flat_map(|slot| slot.wiring.all().filter(|(port, _)| slot.outputs().get(*port).is_high()));
        for (_, target) in high.collect::<Vec<_>>() {
            if let Target::Line(processor, line) = target {
                self.set_line(processor, line, Level::High);
            }
        }
    }

    fn set_line(&mut self, processor: u8, line: Line, level: Level) {
        let signal = if level.is_high() { Signal::Raise } else { Signal::Lower };
        // The board's lines were checked, but a line is lost if the user has chosen a smaller processor.
        let _ = self.signal_processor(processor, line, signal);
    }

    /// Has the machine reset before its next instruction, and before any other event.
    fn request_reset(&mut self) {
        self.platform.state.events.put_first(Event::Reset);
        self.cpu.attention = true;
    }
}
