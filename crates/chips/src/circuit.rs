//! What a chip is made of, whoever its maker is.

use opposable_devices::{Device, Model, PortId};

#[derive(Clone, Debug, Default)]
pub struct Circuit {
    pub processor: Processor,
    pub memories: Vec<Memory>,
    pub aliases: Vec<Alias>,
    pub devices: Vec<Instance>,
    pub wires: Vec<Wire>,
}

#[derive(Clone, Debug, Default)]
pub struct Processor {
    /// As `--cpu` takes it.
    pub name: &'static str,
    pub fpu: Fpu,
    pub interrupts: u16,
    pub priority_bits: u8,
    pub mpu_regions: u8,
    pub has_bit_banding: bool,
    pub vector_table: u32,
    /// Processor cycles for each count of SysTick's reference clock.
    pub systick_divider: u32,
    pub systick_calibration: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fpu {
    #[default]
    None,
    Single,
    Double,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Memory {
    pub name: &'static str,
    pub address: u32,
    pub size: u32,
    pub kind: MemoryKind,
    /// The byte that it holds where neither `contents` nor the image has one.
    pub fill: u8,
    /// What the factory has put there, by address.
    pub contents: Vec<(u32, Vec<u8>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryKind {
    Ram,
    /// A store faults.
    Rom,
    /// A store goes to the flash controller.
    Flash,
}

/// Shows the memory at `target` again at `address`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Alias {
    pub address: u32,
    pub size: u32,
    pub target: u32,
}

/// A peripheral that has a model.
#[derive(Clone, Debug)]
pub struct Instance {
    pub name: &'static str,
    pub address: u32,
    pub size: u32,
    pub model: Model,
    /// The field that opens its clock gate, such as `RCC.APB1ENR.USART2EN`, for advice.
    pub gate_name: Option<String>,
}

/// What answers for a peripheral.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    /// The model with this name.
    Model(&'static str),
    /// Its registers store what is written, and firmware can tell no difference.
    StoresAsTheChipDoes,
    OnlyStores,
}

/// A port of the device with this index in [`Circuit::devices`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortRef {
    pub device: usize,
    pub port: PortId,
}

impl PortRef {
    /// A port in the numbered run that starts with this one.
    pub fn nth(self, index: u8) -> PortRef {
        PortRef { port: self.port + index, ..self }
    }
}

/// It is closed while a device's selector has a choice: see [`Io::select`](opposable_devices::Io::select).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Switch {
    pub device: usize,
    pub selector: u8,
    pub choice: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Port(PortRef),
    /// The `clock` of the device with this index.
    Clock(usize),
    ProcessorClock,
    /// The NVIC's line with this number.
    Interrupt(u16),
    NonMaskableInterrupt,
    /// A rising edge sets the processor's event register, which ends a WFE.
    Event,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wire {
    pub from: PortRef,
    pub to: Target,
    /// It conducts while all are closed. Only a level that goes one way, to a port, can be switched.
    pub switches: [Option<Switch>; 2],
}

impl Circuit {
    /// The index of the device called `name`.
    pub fn device(&self, name: &str) -> Option<usize> {
        self.devices.iter().position(|device| device.name == name)
    }

    /// A device's port, by its name in any letter case.
    pub fn port(&self, device: usize, name: &str) -> Option<PortRef> {
        let port = self.devices[device]
            .model
            .ports()
            .iter()
            .position(|port| port.name.eq_ignore_ascii_case(name))?;
        Some(PortRef { device, port: port as PortId })
    }

    /// As [`Circuit::port`], for a device that is given by its name.
    pub fn named_port(&self, device: &str, port: &str) -> Option<PortRef> {
        self.port(self.device(device)?, port)
    }

    pub fn wire(&mut self, from: PortRef, to: Target) {
        self.wires.push(Wire { from, to, switches: [None; 2] });
    }

    /// Wires two ports, each given by its device's name and its own, if the chip has both.
    pub fn wire_by_name(&mut self, from: (&str, &str), to: (&str, &str)) {
        if let Some((from, to)) = self.named_port(from.0, from.1).zip(self.named_port(to.0, to.1)) {
            self.wire(from, Target::Port(to));
        }
    }

    pub fn switched_wire(&mut self, from: PortRef, to: PortRef, switches: [Option<Switch>; 2]) {
        self.wires.push(Wire { from, to: Target::Port(to), switches });
    }
}
