//! A board's devices, clocks and wires, as they are put together.

use opposable_chips::{self as chips, Circuit, PortRef};
use opposable_cpu::memory::Span;
use opposable_cpu::system::Line;
use opposable_devices::{Device, Model, PortId, PortKind, PortSet, Ratio, Sleep};

use super::switches::{Link, Switch, SwitchedWire};
use super::{Bus, Devices, Index, NoDevices, RESET, SELECT, Slot, Target, Wiring};
use crate::Context;
use crate::time::{ClockId, ClockTree, Time};

const TWO_CLOCKS: &str = "that input has a clock already";

/// One end of a wire.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    /// A port of the device with this number.
    Port(u32, PortId, PortKind),
    /// The input that clocks the device with this number.
    DeviceClock(u32),
    /// The output of a clock that is no device's.
    Clock(ClockId),
    /// The input of such a clock.
    ClockSource(ClockId),
    /// An interrupt line of the processor with this number.
    Line(u8, Line),
    ProcessorClock,
    MachineReset,
    Event,
}

/// What a wire carries.
#[derive(PartialEq)]
enum Carries {
    Level,
    Clock,
    Serial,
    I2c,
    Spi,
}

impl End {
    /// What it is, for messages.
    pub fn describe(self) -> &'static str {
        match self.port_kind() {
            _ if matches!(self, End::Line(..)) => "an interrupt input",
            None | Some(PortKind::ClockInput) => "a clock input",
            Some(PortKind::Interrupt) => "an interrupt output",
            Some(PortKind::ResetRequest) => "a reset output",
            Some(PortKind::Output) => "an output",
            Some(PortKind::Input) => "an input",
            Some(PortKind::Pin) => "a pin",
            Some(PortKind::ClockOutput) => "a clock output",
            Some(PortKind::Serial) => "a serial port",
            Some(PortKind::I2cController) => "an I2C controller",
            Some(PortKind::I2cTarget) => "an I2C target",
            Some(PortKind::SpiController) => "an SPI controller",
            Some(PortKind::SpiTarget) => "an SPI target",
            Some(PortKind::AnalogInput) => "an analogue input",
            Some(PortKind::BusMaster | PortKind::Flash | PortKind::SleepMonitor) => {
                "a port that takes no wire"
            }
        }
    }

    /// Whether a wire can go from here `to` there.
    pub fn fits(self, to: End) -> bool {
        let sent = match self.port_kind() {
            Some(PortKind::Interrupt | PortKind::ResetRequest | PortKind::Output | PortKind::Pin) => {
                Carries::Level
            }
            Some(PortKind::ClockOutput) => Carries::Clock,
            Some(PortKind::Serial) => Carries::Serial,
            Some(PortKind::I2cController) => Carries::I2c,
            Some(PortKind::SpiController) => Carries::Spi,
            _ => return false,
        };
        sent == match to.port_kind() {
            Some(PortKind::Input | PortKind::Pin | PortKind::AnalogInput) => Carries::Level,
            None | Some(PortKind::ClockInput) => Carries::Clock,
            Some(PortKind::Serial) => Carries::Serial,
            Some(PortKind::I2cTarget) => Carries::I2c,
            Some(PortKind::SpiTarget) => Carries::Spi,
            _ => return false,
        }
    }

    /// The kind of port that it acts as. `None` is a clock input, which no model has to declare.
    fn port_kind(self) -> Option<PortKind> {
        match self {
            End::Port(_, _, kind) => Some(kind),
            End::Clock(_) => Some(PortKind::ClockOutput),
            End::Line(..) | End::MachineReset | End::Event => Some(PortKind::Input),
            End::DeviceClock(_) | End::ClockSource(_) | End::ProcessorClock => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Netlist {
    devices: Vec<(Wiring, Model)>,
    clocks: ClockTree,
    core_clock: Option<ClockId>,
    /// The UART that is standard input and output.
    pub console: Option<u32>,
    /// Whether it is the first UART that sends, instead.
    pub console_follows_use: bool,
    sleep_monitors: Vec<u32>,
}

impl Netlist {
    /// Adds a device, or a part with a `base` of zero, and returns its number. Its interrupt outputs
    /// drive `lines`.
    pub fn add_device(
        &mut self,
        name: &str,
        mut model: Model,
        base: u32,
        mut lines: Vec<Line>,
    ) -> Result<u32, String> {
        // An interrupt output that follows a port of another kind needs an ordinary wire.
        let leading = model.ports().iter().take_while(|port| port.kind == PortKind::Interrupt).count();
        let mut later_lines = lines.split_off(leading.min(lines.len())).into_iter();
        let mut wiring = Wiring { name: name.into(), base, lines, ..Wiring::default() };
        wiring.address = model.part().and_then(|part| part.address());
        for (id, port) in (0..).zip(model.ports()) {
            match port.kind {
                PortKind::ClockOutput => {
                    wiring.wires.push((id, Target::Clock(self.clocks.add(Ratio::ZERO)?)))
                }
                PortKind::Interrupt if usize::from(id) >= leading => {
                    wiring.wires.extend(later_lines.next().map(|line| (id, Target::Line(0, line))))
                }
                PortKind::BusMaster => wiring.is_bus_master = true,
                PortKind::SleepMonitor => self.sleep_monitors.push(self.devices.len() as u32),
                _ => {}
            }
        }
        self.devices.push((wiring, model));
        Ok(self.devices.len() as u32 - 1)
    }

    /// The devices and wires of a chip. The devices' numbers are their indices in the `circuit`.
    pub fn of_chip(circuit: Circuit) -> Result<Netlist, String> {
        let mut netlist = Netlist::default();
        for device in circuit.devices {
            let number = netlist.add_device(device.name, device.model, device.address, Vec::new())?;
            netlist.devices[number as usize].0.gate_name = device.gate_name;
        }
        circuit.wires.iter().try_for_each(|wire| netlist.add_chip_wire(wire)).map(|()| netlist)
    }

    fn add_chip_wire(&mut self, wire: &chips::Wire) -> Result<(), String> {
        let mut switches =
            wire.switches.iter().flatten().map(|it| Switch(it.device as u32, it.selector, it.choice));
        if let (Some(first), chips::Target::Port(to)) = (switches.next(), wire.to) {
            let link =
                Link { from: (wire.from.device as u32, wire.from.port), to: (to.device as u32, to.port) };
            let second = switches.next().unwrap_or(first);
            for device in [first.0].into_iter().chain((second.0 != first.0).then_some(second.0)) {
                self.devices[device as usize].0.switched.push(SwitchedWire(link, [first, second]));
            }
            return Ok(());
        }
        let end = |PortRef { device, port }| {
            End::Port(device as u32, port, self.devices[device].1.ports()[usize::from(port)].kind)
        };
        let to = match wire.to {
            chips::Target::Port(port) => end(port),
            chips::Target::Clock(device) => End::DeviceClock(device as u32),
            chips::Target::ProcessorClock => End::ProcessorClock,
            chips::Target::Interrupt(number) => End::Line(0, Line::Irq(number)),
            chips::Target::NonMaskableInterrupt => End::Line(0, Line::Nmi),
            chips::Target::Event => End::Event,
        };
        self.connect(end(wire.from), to)
    }

    /// Adds a clock that runs at `factor` times its source, which is the board's own clock until it is wired.
    pub fn add_clock(&mut self, factor: Ratio) -> Result<ClockId, String> {
        self.clocks.add(factor)
    }

    /// The I2C address of a part, which is at first its model's usual one.
    pub fn address_mut(&mut self, part: u32) -> &mut Option<u8> {
        &mut self.devices[part as usize].0.address
    }

    /// The ports of a device that take a wire, by name: its model's, and those that the machine gives it.
    pub fn ports(&self, device: u32) -> impl Iterator<Item = (&'static str, End)> {
        let own = self.devices[device as usize].1.ports();
        let wired = (0..).zip(own).filter(|(_, port)| port.kind.takes_wire());
        let has_select = own.iter().any(|port| port.kind == PortKind::SpiTarget);
        wired
            .map(move |(id, port)| (port.name, End::Port(device, id, port.kind)))
            .chain([
                ("clock", End::DeviceClock(device)),
                ("reset", End::Port(device, RESET, PortKind::Input)),
            ])
            .chain(has_select.then_some(("select", End::Port(device, SELECT, PortKind::Input))))
    }

    /// Adds a wire between ends of which the first [`End::fits`] the second. A wire between two pins, or two serial
    /// ports, carries both ways.
    pub fn connect(&mut self, from: End, to: End) -> Result<(), String> {
        let (device, port, kind) = match from {
            End::Clock(clock) => return self.connect_clock(clock, to),
            End::Port(device, port, kind) => (device, port, kind),
            _ => return Err("a wire cannot start there".into()),
        };
        let own_clock = self.devices[device as usize].0.targets(port).find_map(Target::clock);
        let target = match (own_clock, to) {
            (Some(clock), _) => return self.connect_clock(clock, to),
            (_, End::Port(other, input, PortKind::AnalogInput)) => {
                let wiring = &mut self.devices[other as usize].0;
                wiring.analog_inputs.push((input, (device, port)));
                wiring.wired_inputs = wiring.wired_inputs | PortSet::starting_at(input, 1);
                return Ok(());
            }
            (_, End::Event) => Target::Event,
            (_, End::Port(other, other_port, _)) => Target::Port(other, other_port),
            (_, End::Line(processor, line)) => Target::Line(processor, line),
            (_, End::MachineReset) => Target::MachineReset,
            _ => return Err("a wire cannot end there".into()),
        };
        self.add_wire(device, port, target);
        if let End::Port(other, other_port, other_kind) = to {
            self.devices[other as usize].0.has_select |= other_port == SELECT;
            if kind == other_kind {
                self.add_wire(other, other_port, Target::Port(device, port));
            }
        }
        Ok(())
    }

    /// A second wire between the same ends would deliver each byte twice.
    fn add_wire(&mut self, device: u32, port: PortId, target: Target) {
        let wiring = &mut self.devices[device as usize].0;
        if wiring.targets(port).all(|other| other != target) {
            wiring.wires.push((port, target));
        }
        if let Target::Port(other, input) = target {
            let wiring = &mut self.devices[other as usize].0;
            wiring.wired_inputs = wiring.wired_inputs | PortSet::starting_at(input, 1);
        }
    }

    fn connect_clock(&mut self, source: ClockId, to: End) -> Result<(), String> {
        let (input, derived) = match to {
            End::DeviceClock(device) => {
                let wiring = &mut self.devices[device as usize].0;
                let outputs = wiring.all().filter_map(|(_, target)| target.clock()).collect();
                (Some(&mut wiring.clock), outputs)
            }
            End::Port(device, port, PortKind::ClockInput) => {
                let wiring = &mut self.devices[device as usize].0;
                wiring.wired_inputs = wiring.wired_inputs | PortSet::starting_at(port, 1);
                let inputs = &mut wiring.clock_inputs;
                let is_taken = inputs.iter().any(|(other, _)| *other == port);
                inputs.push((port, source));
                return if is_taken { Err(TWO_CLOCKS.into()) } else { Ok(()) };
            }
            End::ClockSource(clock) => (None, vec![clock]),
            End::ProcessorClock => (Some(&mut self.core_clock), Vec::new()),
            _ => return Err("a clock cannot end there".into()),
        };
        if input.is_some_and(|input| input.replace(source).is_some()) {
            return Err(TWO_CLOCKS.into());
        }
        derived.into_iter().try_for_each(|clock| self.clocks.set_source(clock, source))
    }

    /// Puts the devices and clocks into a new machine, and switches them on.
    pub fn install(&self, machine: &mut Context, flash: &[Span]) {
        let state = &mut machine.platform.state;
        state.devices = Devices {
            slots: self
                .devices
                .iter()
                .map(|(wiring, model)| Slot::new(wiring.clone(), model.clone()))
                .collect(),
            console: self.console,
            console_follows_use: self.console_follows_use,
            console_has_listened: false,
            sleep_monitors: self.sleep_monitors.clone(),
            sleep: Sleep::Awake,
            flash: flash.iter().map(|span| (span.start as u32, span.size())).collect(),
            index: Index::default(),
        };
        state.time = Time::new(self.clocks.clone(), self.core_clock);
        state.time.tree.propagate(0);
        state.restart_core(0, 0);
        Bus { cpu: machine.cpu, platform: machine.platform, attached: &mut NoDevices }.power_on();
    }
}
