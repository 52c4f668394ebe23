//! One model, and a fake machine that records what it does.

use std::collections::BTreeMap;
use std::fmt;

use opposable_devices::{
    Access, BusStep, Device, FlashRequest, Gate, Io, Level, Listening, MAX_PORTS, Master, Model, PortId,
    PortSet, Ratio, Reply, SerialNote, Sleep,
};
use proptest::test_runner::{Config, RngSeed};

pub const HERTZ: u64 = 16_000_000;
pub const MILLISECOND: u64 = HERTZ / 1000;
pub const RAM: u32 = 0x2000_0000;
const RAM_SIZE: usize = 0x400;

/// Property tests try the same cases in every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[derive(Clone, Debug, PartialEq)]
pub struct FakeIo {
    pub now: u64,
    pub hertz: u64,
    pub inputs: [Level; MAX_PORTS],
    pub outputs: [Level; MAX_PORTS],
    /// Every call, also those that change nothing.
    pub drives: Vec<(PortId, Level)>,
    /// That of the last clock output that was set, and that of each.
    pub rate: Option<Ratio>,
    pub rates: BTreeMap<PortId, Ratio>,
    pub sent: Vec<u8>,
    pub notes: Vec<SerialNote>,
    pub steps: Vec<BusStep>,
    /// The part on the bus, which hears every step.
    pub target: Option<Box<Bench>>,
    /// Whether written bytes get a NACK.
    pub refuses_data: bool,
    /// At [`RAM`]. Every other address is a bus error.
    pub ram: Vec<u8>,
    /// Address, width and value.
    pub stores: Vec<(u32, u8, u32)>,
    pub flash: Vec<FlashRequest>,
    /// What loads find outside [`RAM`], by address.
    pub flash_bytes: BTreeMap<u32, u8>,
    pub slept: u64,
    pub subscriptions: Vec<u32>,
    /// The time and the offset of each event.
    pub published: Vec<(u64, u32)>,
    /// The addresses of stores outside [`RAM`].
    pub stray_stores: Vec<u32>,
    /// The frequency at each clock input, and the microvolts at each analogue input or output.
    pub clock_inputs: BTreeMap<PortId, u64>,
    pub voltages: BTreeMap<PortId, u32>,
    pub unfollowed_inputs: PortSet,
    /// At first every port is followed and connected.
    pub followed_outputs: PortSet,
    pub connected_ports: PortSet,
    pub selectors: BTreeMap<u8, u8>,
    pub gates: BTreeMap<PortId, Gate>,
    /// Address, size and target.
    pub remaps: Vec<(u32, u32, u32)>,
    /// The first of each topic.
    pub warnings: BTreeMap<u8, String>,
}

impl FakeIo {
    fn memory(&mut self, address: u32, bytes: u8) -> Option<&mut [u8]> {
        self.ram.get_mut(address.checked_sub(RAM)? as usize..)?.get_mut(..bytes.into())
    }
}

impl Io for FakeIo {
    fn now(&self) -> u64 {
        self.now
    }

    fn hertz(&self) -> u64 {
        self.hertz
    }

    fn slept(&self) -> u64 {
        self.slept
    }

    fn level(&self, port: PortId) -> Level {
        self.inputs[usize::from(port)]
    }

    fn drive(&mut self, port: PortId, level: Level) {
        self.outputs[usize::from(port)] = level;
        self.drives.push((port, level));
    }

    fn set_rate(&mut self, port: PortId, rate: Ratio) {
        self.rates.insert(port, rate);
        self.rate = Some(rate);
    }

    fn hertz_of(&self, port: PortId) -> u64 {
        self.clock_inputs.get(&port).copied().unwrap_or(0)
    }

    fn sample(&mut self, port: PortId) -> Level {
        self.level(port)
    }

    fn set_unfollowed_inputs(&mut self, ports: PortSet) {
        self.unfollowed_inputs = ports;
    }

    fn followed_outputs(&self) -> PortSet {
        self.followed_outputs
    }

    fn connected_ports(&self) -> PortSet {
        self.connected_ports
    }

    fn select(&mut self, selector: u8, choice: Option<u8>) {
        self.selectors.remove(&selector);
        self.selectors.extend(choice.map(|choice| (selector, choice)));
    }

    fn set_voltage(&mut self, port: PortId, microvolts: Option<u32>) {
        self.voltages.remove(&port);
        self.voltages.extend(microvolts.map(|microvolts| (port, microvolts)));
    }

    fn voltage(&self, port: PortId) -> Option<u32> {
        self.voltages.get(&port).copied()
    }

    fn set_gate(&mut self, port: PortId, gate: Gate) {
        self.gates.insert(port, gate);
    }

    fn remap(&mut self, address: u32, size: u32, target: u32) {
        self.remaps.push((address, size, target));
    }

    fn warn(&mut self, topic: u8, message: fmt::Arguments) {
        self.warnings.entry(topic).or_insert_with(|| message.to_string());
    }

    fn send(&mut self, _: PortId, byte: u8) {
        self.sent.push(byte);
    }

    fn note(&mut self, _: PortId, note: SerialNote) {
        self.notes.push(note);
    }

    fn exchange(&mut self, _: PortId, step: BusStep) -> Reply {
        self.steps.push(step);
        let Some(target) = &mut self.target else { return Reply::Nack };
        target.wait(self.now - target.io.now);
        match (step, target.model.part().unwrap().address()) {
            (BusStep::Start { address, .. }, Some(own)) if address != own => Reply::Nack,
            (BusStep::Write(_), _) if self.refuses_data => Reply::Nack,
            _ => target.exchange(step),
        }
    }

    fn load(&mut self, address: u32, bytes: u8) -> Option<u32> {
        (0..bytes.into()).rev().try_fold(0, |value, index| {
            let address = address.checked_add(index)?;
            let byte =
                self.flash_bytes.get(&address).copied().or_else(|| Some(self.memory(address, 1)?[0]))?;
            Some(value << 8 | u32::from(byte))
        })
    }

    fn store(&mut self, address: u32, bytes: u8, value: u32) -> Option<()> {
        if self.memory(address, bytes).is_none() {
            self.stray_stores.push(address);
        }
        self.memory(address, bytes)?.copy_from_slice(&value.to_le_bytes()[..bytes.into()]);
        self.stores.push((address, bytes, value));
        Some(())
    }

    fn subscribe(&mut self, address: u32, is_wanted: bool) {
        self.subscriptions.retain(|&other| other != address);
        self.subscriptions.extend(is_wanted.then_some(address));
    }

    fn publish(&mut self, offset: u32) {
        self.published.push((self.now, offset));
    }

    fn flash(&mut self, request: FlashRequest) {
        self.flash.push(request);
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bench {
    pub model: Model,
    pub io: FakeIo,
}

impl opposable_devices::Surroundings for Bench {
    fn now(&self) -> u64 {
        self.io.now
    }

    fn hertz(&self) -> u64 {
        self.io.hertz
    }

    fn hertz_of(&self, port: PortId) -> u64 {
        self.io.hertz_of(port)
    }

    fn level(&self, port: PortId) -> Level {
        self.io.level(port)
    }

    fn voltage(&self, port: PortId) -> Option<u32> {
        self.io.voltage(port)
    }
}

pub fn access(offset: u32, bytes: u8) -> Access {
    Access::new(offset, bytes, Master::Processor(0), true)
}

/// Makes a model from the text of a board file's `config` table.
pub fn configure(name: &str, config: &str) -> Result<Model, String> {
    let table: toml::Table = config.parse().unwrap();
    Model::new(name, table).unwrap().map_err(|error| error.to_string())
}

#[track_caller]
pub fn assert_refused(name: &str, config: &str, cause: &str) {
    let error = configure(name, config).unwrap_err();
    assert!(error.contains(cause), "{error}");
}

impl Bench {
    pub fn new(name: &str) -> Bench {
        Bench::configured(name, "")
    }

    pub fn configured(name: &str, config: &str) -> Bench {
        Bench::of(configure(name, config).unwrap())
    }

    pub fn of(model: impl Into<Model>) -> Bench {
        let io = FakeIo {
            now: 0,
            hertz: HERTZ,
            inputs: [Level::Floating; MAX_PORTS],
            outputs: [Level::Floating; MAX_PORTS],
            drives: Vec::new(),
            rate: None,
            rates: BTreeMap::new(),
            sent: Vec::new(),
            notes: Vec::new(),
            steps: Vec::new(),
            target: None,
            refuses_data: false,
            ram: vec![0; RAM_SIZE],
            stores: Vec::new(),
            flash: Vec::new(),
            flash_bytes: BTreeMap::new(),
            slept: 0,
            subscriptions: Vec::new(),
            published: Vec::new(),
            stray_stores: Vec::new(),
            clock_inputs: BTreeMap::new(),
            voltages: BTreeMap::new(),
            unfollowed_inputs: PortSet::NONE,
            followed_outputs: PortSet::ALL,
            connected_ports: PortSet::ALL,
            selectors: BTreeMap::new(),
            gates: BTreeMap::new(),
            remaps: Vec::new(),
            warnings: BTreeMap::new(),
        };
        let mut bench = Bench { model: model.into(), io };
        bench.reset();
        bench
    }

    pub fn with_target(mut self, target: Bench) -> Bench {
        self.io.target = Some(Box::new(target));
        self
    }

    pub fn reset(&mut self) {
        self.advance();
        self.io.outputs = [Level::Floating; MAX_PORTS];
        self.model.reset(&mut self.io);
    }

    pub fn advance(&mut self) {
        self.model.advance(&mut self.io);
    }

    /// Lets time pass as the machine does: the model is called only at the events that it asks for.
    pub fn wait(&mut self, edges: u64) {
        let end = self.io.now + edges;
        while let Some(due) = self.model.next_event().map(|due| due.max(self.io.now + 1))
            && due <= end
        {
            self.io.now = due;
            self.advance();
        }
        self.io.now = end;
    }

    /// Returns the bytes from `offset`, or `None` if the model lacks the register.
    pub fn load(&mut self, offset: u32, bytes: u8) -> Option<u32> {
        let at = access(offset, bytes);
        self.advance();
        Some((self.model.read(at, &mut self.io)? & at.mask()) >> at.shift())
    }

    pub fn peek(&self, at: Access) -> Option<u32> {
        self.model.peek(at, self)
    }

    pub fn store(&mut self, offset: u32, bytes: u8, value: u32) -> Option<()> {
        let at = access(offset, bytes);
        self.advance();
        self.model.write(at, value << at.shift() & at.mask(), &mut self.io)
    }

    #[track_caller]
    pub fn read(&mut self, offset: u32) -> u32 {
        self.load(offset, 4).unwrap()
    }

    #[track_caller]
    pub fn write(&mut self, offset: u32, value: u32) {
        self.store(offset, 4, value).unwrap();
    }

    #[track_caller]
    pub fn write_byte(&mut self, offset: u32, value: u8) {
        self.store(offset, 1, value.into()).unwrap();
    }

    /// The PrimeCell identification registers.
    pub fn identity(&mut self) -> [u32; 8] {
        std::array::from_fn(|index| self.read(0xfe0 + 4 * index as u32))
    }

    #[track_caller]
    pub fn port(&self, name: &str) -> PortId {
        self.model.ports().iter().position(|port| port.name == name).unwrap() as PortId
    }

    #[track_caller]
    pub fn output(&self, name: &str) -> Level {
        self.io.outputs[usize::from(self.port(name))]
    }

    #[track_caller]
    pub fn is_high(&self, name: &str) -> bool {
        self.output(name).is_high()
    }

    /// Checks that an output rises after exactly `edges`, with no access to prompt it.
    #[track_caller]
    pub fn assert_rises_after(&mut self, name: &str, edges: u64) {
        self.wait(edges - 1);
        assert!(!self.is_high(name), "{name} is early");
        self.wait(1);
        assert!(self.is_high(name), "{name} is late");
    }

    pub fn set_input(&mut self, name: &str, level: Level) {
        let port = self.port(name);
        self.advance();
        self.io.inputs[usize::from(port)] = level;
        self.model.input(port, level, &mut self.io);
    }

    /// Makes the outputs with these names the only ones that are followed.
    pub fn follow(&mut self, names: &[&str]) {
        self.advance();
        self.io.followed_outputs = names.iter().map(|name| self.port(name)).collect();
        self.model.wiring_changed(&mut self.io);
    }

    pub fn hear_sleep(&mut self, sleep: Sleep) {
        self.advance();
        self.model.hear_sleep(sleep, &mut self.io);
    }

    pub fn listening(&mut self) -> Listening {
        self.model.serial().unwrap().listening()
    }

    pub fn receive(&mut self, byte: u8) {
        self.model.serial().unwrap().receive(byte, &mut self.io);
    }

    pub fn receive_from_wire(&mut self, byte: u8) {
        self.model.serial().unwrap().receive_from_wire(byte, &mut self.io);
    }

    pub fn unread(&mut self) -> Option<u8> {
        self.model.serial().unwrap().unread()
    }

    pub fn exchange(&mut self, step: BusStep) -> Reply {
        self.advance();
        self.model.part().unwrap().exchange(step, &mut self.io)
    }

    /// Sends an index and data to a part, and then a stop.
    pub fn i2c_write(&mut self, bytes: &[u8]) {
        self.i2c_start(false);
        for &byte in bytes {
            assert_eq!(self.exchange(BusStep::Write(byte)), Reply::Ack);
        }
        self.exchange(BusStep::Stop);
    }

    /// Reads a part's registers from `index`, with a repeated start.
    pub fn i2c_read<const N: usize>(&mut self, index: u8) -> [u8; N] {
        self.i2c_start(false);
        self.exchange(BusStep::Write(index));
        self.i2c_read_on()
    }

    /// Reads a part's registers from wherever its index is.
    pub fn i2c_read_on<const N: usize>(&mut self) -> [u8; N] {
        self.i2c_start(true);
        let bytes = std::array::from_fn(|_| self.exchange(BusStep::Read).data() as u8);
        self.exchange(BusStep::Stop);
        bytes
    }

    fn i2c_start(&mut self, read: bool) {
        let address = self.model.part().unwrap().address().unwrap_or(0x50);
        assert_eq!(self.exchange(BusStep::Start { address, read }), Reply::Ack);
    }
}
