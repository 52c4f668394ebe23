//! Any values in the registers of any chip, at any times, on a board that loops its pins and UARTs back.

#![no_main]

use std::time::{Duration, Instant};

use arbitrary::{Arbitrary, Unstructured};
use opposable_chips::stm32::{self, Part, Peripheral};
use opposable_fuzz::{enter, options};
use opposable_isa::Width;
use opposable_machine::board::Board;
use opposable_machine::snapshot::Snapshot;
use opposable_machine::{Bus, Limits, Machine, Master, Observers, Options, Unobserved};

const RAM: u32 = 0x2000_0000;
const STEPS_PER_RESET: usize = 64;
const SCR: u32 = 0xe000_ed10;
/// A sleep runs no instructions, so only time ends one that devices keep busy.
const LONGEST_SLEEP: Duration = Duration::from_millis(5);

#[derive(Debug)]
struct Input {
    part: u16,
    steps: Vec<Step>,
}

/// Uses all the bytes. A derived list would end at each step by the toss of a coin.
impl Arbitrary<'_> for Input {
    fn arbitrary(bytes: &mut Unstructured) -> arbitrary::Result<Input> {
        let part = bytes.arbitrary()?;
        let steps = std::iter::from_fn(|| (!bytes.is_empty()).then(|| bytes.arbitrary()));
        Ok(Input { part, steps: steps.collect::<Result<_, _>>()? })
    }
}

#[derive(Arbitrary, Debug)]
enum Step {
    /// A device does nothing until several of its registers are set up.
    Stores(Register, [(u8, Value); 8]),
    Store(Register, Value),
    Load(Register),
    /// Lets the processor poll it, which also lets time pass.
    Poll(Register, u16),
    Sleep {
        is_deep: bool,
    },
    Input(u8),
    Reset,
    ThroughSnapshot,
}

#[derive(Arbitrary, Debug, Clone, Copy)]
struct Register {
    peripheral: u8,
    /// Most registers lie at the start of their peripheral.
    word: u8,
    is_far: bool,
    /// In halfwords or bytes, or else the whole word.
    lane: Option<(bool, u8)>,
}

#[derive(Arbitrary, Debug, Clone, Copy)]
enum Value {
    Any(u32),
    Small(u8),
    Bits(u8, u8, u8),
    /// For DMA.
    AddressOf(Register),
    InRam(u16),
    InFlash(u16),
    Key(u8),
}

impl Register {
    fn place(self, part: &Part) -> (u32, Width) {
        let peripheral = &part.peripherals[usize::from(self.peripheral) % part.peripherals.len()];
        let word = peripheral.address + 4 * u32::from(if self.is_far { self.word } else { self.word % 32 });
        match self.lane {
            Some((true, lane)) => (word + u32::from(lane & 2), Width::Half),
            Some((false, lane)) => (word + u32::from(lane & 3), Width::Byte),
            None => (word, Width::Word),
        }
    }
}

impl Value {
    fn bits(&self, part: &Part) -> u32 {
        const KEYS: [u32; 12] = [
            0x4567_0123,
            0xcdef_89ab,
            0x0819_2a3b,
            0x4c5d_6e7f,
            0x89ab_cdef,
            0x0203_0405,
            0x8c9d_aebf,
            0x1314_1516,
            0xca,
            0x53,
            0x5555,
            0xcccc,
        ];
        match *self {
            Value::Any(value) => value,
            Value::Small(value) => value.into(),
            Value::Bits(a, b, c) => 1 << (a % 32) | 1 << (b % 32) | 1 << (c % 32),
            Value::AddressOf(register) => register.place(part).0,
            Value::InRam(offset) => RAM + u32::from(offset),
            Value::InFlash(offset) => 0x0800_0000 + u32::from(offset),
            Value::Key(index) => KEYS[usize::from(index) % KEYS.len()],
        }
    }
}

fn board(part: &Part) -> Board {
    let mut text = format!("version = 3\nchip = \"{}\"\n", part.name);
    for pin in 0..8 {
        text += &format!("[[wire]]\nfrom = \"PA{pin}\"\nto = \"PB{pin}\"\n");
    }
    let uarts: Vec<&Peripheral> = part.all("usart").collect();
    if let [first, second, ..] = &uarts[..] {
        text += &format!("[[wire]]\nfrom = \"{}.serial\"\nto = \"{}.serial\"\n", first.name, second.name);
    }
    for (kind, address) in [("spi", ""), ("i2c", "address = 0x50")] {
        for bus in part.all(kind).take(1).map(|controller| controller.name) {
            text += &format!(
                "[[part]]\nname = \"ON_{bus}\"\nmodel = \"register-file\"\nbus = \"{bus}\"\n{address}\n"
            );
        }
    }
    Board::parse(&text).expect("every part has these")
}

fn with_bus(machine: &mut Machine, action: impl FnOnce(&mut Bus) -> Option<()>) {
    action(&mut Bus { cpu: &mut machine.cpu, platform: &mut machine.platform, attached: &mut Unobserved });
}

/// Random stores would seldom get past the clock gates.
fn open_gates(machine: &mut Machine, part: &Part) {
    let rcc = part.peripheral("RCC").expect("every part has one").address;
    for enable in part.peripherals.iter().filter_map(|peripheral| peripheral.clocking.as_ref()?.enable) {
        let address = rcc + enable.offset;
        with_bus(machine, |bus| {
            let old = bus.load(address, Width::Word, Master::Host)?;
            bus.store(address, Width::Word, old | enable.mask, Master::Host)
        });
    }
}

fn take(step: &Step, machine: &mut Machine, part: &Part) {
    let briefly = |machine: &mut Machine, instructions| {
        let deadline = Some(Instant::now() + LONGEST_SLEEP);
        let limits = Limits { instructions: Some(instructions), deadline, ..Limits::default() };
        machine.run(&limits, Observers::only(&mut Unobserved));
    };
    match step {
        Step::Stores(register, stores) => {
            for &(word, value) in stores {
                take(&Step::Store(Register { word: word % 16, ..*register }, value), machine, part);
            }
        }
        Step::Store(register, value) => {
            let (address, width) = register.place(part);
            with_bus(machine, |bus| bus.store(address, width, value.bits(part), Master::Processor(0)));
        }
        Step::Load(register) => {
            let (address, width) = register.place(part);
            with_bus(machine, |bus| bus.load(address, width, Master::Processor(0)).map(drop));
        }
        Step::Poll(register, instructions) => {
            // `1: ldr r1, [r0]; b 1b`
            enter(machine, &[0x6801, 0xe7fd]);
            machine.cpu.regs.r[0] = register.place(part).0 & !3;
            briefly(machine, u64::from(*instructions / 8));
        }
        Step::Sleep { is_deep } => {
            // `str r1, [r0]; wfi; b .`
            enter(machine, &[0x6001, 0xbf30, 0xe7fe]);
            machine.cpu.regs.r[..2].copy_from_slice(&[SCR, u32::from(*is_deep) << 2]);
            briefly(machine, 3);
        }
        Step::Input(byte) => machine.context().feed_input(&[*byte]),
        Step::Reset => {
            _ = machine.context().reset();
            open_gates(machine, part);
        }
        Step::ThroughSnapshot => {
            let snapshot = machine.context().snapshot();
            let stored = Snapshot::from_bytes(&snapshot.to_bytes()).expect("it has just been written");
            assert!(stored == snapshot);
            machine.restore(&stored).expect("it is the same machine");
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let name = stm32::names().nth(usize::from(input.part) % stm32::names().count()).expect("it is in range");
    let part = stm32::find(name).expect("it is listed");
    let mut machine =
        Machine::new(&Options { board: Some(board(&part)), ..options() }).expect("it is built in");
    open_gates(&mut machine, &part);
    // Storing a snapshot is slow, so only the last step may do it. A reset undoes all the work so far.
    for (index, step) in input.steps.iter().enumerate() {
        let is_wanted = match step {
            Step::ThroughSnapshot => index + 1 == input.steps.len(),
            Step::Reset => index % STEPS_PER_RESET == 0,
            _ => true,
        };
        if is_wanted {
            take(step, &mut machine, &part);
        }
    }
});
