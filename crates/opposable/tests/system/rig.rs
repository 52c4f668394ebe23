//! What the programs for the A and R profiles find around them: interrupt sources and a coprocessor.

use opposable_cpu::memory::{Contents, Permissions, Span};
use opposable_cpu::system::{
    Coprocessor, CoprocessorOperation, CoprocessorPair, CoprocessorRegister, CoprocessorTransfer, Line,
};
use opposable_isa::Width;
use opposable_machine::{ATTACHED_DEVICE, Attached, AttachedDevices, Context, Machine, Observer, Signal};

/// The software interrupts of a PL190 are where QEMU's `versatilepb` has them.
const BASE: u32 = 0x1014_0000;
const RAISE: u32 = BASE + 0x18;
const LOWER: u32 = BASE + 0x1c;
const OTHER_AGENT: u32 = BASE + 0x100;
const COPROCESSOR: u8 = 5;
/// The opcode, or for a transfer the register, that the coprocessor refuses.
const REFUSED: u8 = 7;

#[derive(Default)]
pub struct Rig {
    registers: [u32; 16],
}

impl Rig {
    pub fn attach(machine: &mut Machine) -> Rig {
        let device = Contents::Device(ATTACHED_DEVICE);
        machine.cpu.memory.map(Span::new(BASE, 0x1000), Permissions::WRITE, device).unwrap();
        Rig::default()
    }

    /// The registers from `number` on.
    fn from(&mut self, number: u8, second_form: bool) -> &mut [u32] {
        &mut self.registers[usize::from(number) + 8 * usize::from(second_form)..]
    }
}

impl Observer for Rig {}

impl AttachedDevices for Rig {
    fn write_device(&mut self, machine: &mut Context, address: u32, _: Width, value: u32) -> Option<()> {
        let lines = [(1, Line::Irq(0)), (2, Line::Fiq)].into_iter().filter(|(bit, _)| value & bit != 0);
        match address {
            RAISE => lines.for_each(|(_, line)| machine.signal(line, Signal::Raise).unwrap()),
            LOWER => lines.for_each(|(_, line)| machine.signal(line, Signal::Lower).unwrap()),
            OTHER_AGENT => machine.cpu.write_memory(value, &[0xff]).unwrap(),
            _ => {}
        }
        Some(())
    }
}

impl Attached for Rig {
    fn coprocessor(&mut self, number: u8) -> Option<&mut dyn Coprocessor> {
        (number == COPROCESSOR).then_some(self)
    }
}

impl Coprocessor for Rig {
    fn process(&mut self, operation: CoprocessorOperation) -> Option<()> {
        let sum = self.from(operation.crn, false)[0] + self.from(operation.crm, false)[0];
        (operation.opc1 != REFUSED).then(|| self.from(operation.crd, operation.second_form)[0] = sum)
    }

    fn read(&mut self, register: CoprocessorRegister) -> Option<u32> {
        (register.opc1 != REFUSED).then(|| self.from(register.crn, register.second_form)[0])
    }

    fn write(&mut self, register: CoprocessorRegister, value: u32) -> Option<()> {
        (register.opc1 != REFUSED).then(|| self.from(register.crn, register.second_form)[0] = value)
    }

    fn read_pair(&mut self, pair: CoprocessorPair) -> Option<u64> {
        let words = self.from(pair.crm, pair.second_form);
        (pair.opc1 != REFUSED).then(|| u64::from(words[1]) << 32 | u64::from(words[0]))
    }

    fn write_pair(&mut self, pair: CoprocessorPair, value: u64) -> Option<()> {
        let words = [value as u32, (value >> 32) as u32];
        (pair.opc1 != REFUSED).then(|| self.from(pair.crm, pair.second_form)[..2].copy_from_slice(&words))
    }

    fn transfer_length(&mut self, transfer: CoprocessorTransfer) -> Option<usize> {
        (transfer.crd != REFUSED).then_some(1 + usize::from(transfer.long))
    }

    fn load(&mut self, transfer: CoprocessorTransfer, words: &[u32]) {
        self.from(transfer.crd, transfer.second_form)[..words.len()].copy_from_slice(words);
    }

    fn store(&mut self, transfer: CoprocessorTransfer, words: &mut [u32]) {
        words.copy_from_slice(&self.from(transfer.crd, transfer.second_form)[..words.len()]);
    }
}
