//! The STM32s' flash controllers, with the memories of whole chips. Addresses are those of ST's device headers.

use opposable_isa::Width;
use opposable_machine::board::Board;
use opposable_machine::{Machine, Master, Options};

use crate::running::Running;

const BASE: u32 = 0x0800_0000;
const KEYS: [u32; 2] = [0x4567_0123, 0xcdef_89ab];

fn machine(part: &str) -> Machine {
    let board = Board::parse(&format!("version = 3\nchip = '{part}'")).unwrap();
    Machine::new(&Options { board: Some(board), ..Options::default() }).unwrap()
}

fn give(machine: &mut Machine, register: u32, keys: [u32; 2]) {
    keys.into_iter().for_each(|key| machine.poke(register, key));
}

/// Stores as the guest does, which cannot change flash directly. Returns `false` for a bus error.
fn store(machine: &mut Machine, address: u32, width: Width, value: u32) -> bool {
    machine.bus(|bus| Some(bus.store(address, width, value, Master::Device).is_some()))
}

#[test]
fn the_last_page_or_sector_is_where_the_manual_has_it() {
    // The part, KEYR, CR, the command, and the start and the end of what it erases, in KiB.
    let cases = [
        ("stm32f413zh", 0x4002_3c04, 0x4002_3c10, 0x1_0002 | 15 << 3, 1408, 1536),
        ("stm32f429zi", 0x4002_3c04, 0x4002_3c10, 0x1_0002 | 27 << 3, 1920, 2048),
        ("stm32f722ze", 0x4002_3c04, 0x4002_3c10, 0x1_0002 | 7 << 3, 384, 512),
        ("stm32f767zi", 0x4002_3c04, 0x4002_3c10, 0x1_0002 | 11 << 3, 1792, 2048),
        ("stm32g0b1re", 0x4002_2008, 0x4002_2014, 0x1_2002 | 383 << 3, 510, 512),
        ("stm32g474rc", 0x4002_2008, 0x4002_2014, 0x1_0802 | 63 << 3, 382, 384),
        ("stm32g491re", 0x4002_2008, 0x4002_2014, 0x1_0002 | 255 << 3, 510, 512),
        ("stm32l4r5zi", 0x4002_2008, 0x4002_2014, 0x1_0802 | 255 << 3, 2044, 2048),
        ("stm32h743zg", 0x5200_2104, 0x5200_210c, 0x84 | 3 << 8, 1408, 1536),
        ("stm32h7a3zi", 0x5200_2104, 0x5200_210c, 0x24 | 127 << 6, 2040, 2048),
        ("stm32h7s3l8", 0x5200_2004, 0x5200_2010, 0x24 | 7 << 6, 56, 64),
    ];
    for (part, keyr, cr, command, start, end) in cases {
        let mut machine = machine(part);
        let probes = [(start << 10) - 4, start << 10, (end << 10) - 4].map(|offset| BASE + offset);
        probes.into_iter().for_each(|address| machine.poke(address, 0));
        give(&mut machine, keyr, KEYS);
        machine.poke(cr, command);
        assert_eq!(probes.map(|address| machine.peek(address)), [0, u32::MAX, u32::MAX], "{part}");
    }
}

#[test]
fn an_f1_programs_halfwords_and_faults_on_words() {
    let mut machine = machine("stm32f103rb");
    assert_eq!(machine.peek(0x1fff_f800), 0x00ff_5aa5);
    give(&mut machine, 0x4002_2004, KEYS);
    machine.poke(0x4002_2010, 1);
    machine.poke(BASE + 0x400, u32::MAX);
    assert!(!store(&mut machine, BASE + 0x400, Width::Word, 0));
    assert!(store(&mut machine, BASE + 0x400, Width::Half, 0x1234));
    assert_eq!(machine.peek(BASE + 0x400), 0xffff_1234);
}

#[test]
fn an_l0_and_an_l1_rewrite_their_eeprom_and_erase_pages_to_zero() {
    for (part, registers, last_word, page_size) in
        [("stm32l073rz", 0x4002_2000, 0x0808_17fc, 128), ("stm32l152re", 0x4002_3c00, 0x0808_3ffc, 256)]
    {
        let mut machine = machine(part);
        give(&mut machine, registers + 0x0c, [0x89ab_cdef, 0x0203_0405]);
        give(&mut machine, registers + 0x10, [0x8c9d_aebf, 0x1314_1516]);
        let probes = [last_word, BASE + page_size - 4, BASE + page_size];
        probes.into_iter().for_each(|address| _ = store(&mut machine, address, Width::Word, 0x0f));
        store(&mut machine, last_word, Width::Word, 0xf0);
        machine.poke(registers + 0x04, 0x208);
        store(&mut machine, BASE, Width::Word, 0);
        assert_eq!(probes.map(|address| machine.peek(address)), [0xf0, 0, 0x0f], "{part}");
    }
}

#[test]
fn an_h7_starts_from_its_other_bank_once_they_are_swapped() {
    const OPTSR_PRG: u32 = 0x5200_2020;
    let mut machine = machine("stm32h743zi");
    for (bank, entry) in [(BASE, 0x101), (BASE + (1 << 20), 0x201)] {
        machine.poke(bank, 0x2000_1000);
        machine.poke(bank + 4, BASE + entry);
    }
    give(&mut machine, 0x5200_2008, [0x0819_2a3b, 0x4c5d_6e7f]);
    let optsr = machine.peek(OPTSR_PRG);
    machine.poke(OPTSR_PRG, optsr | 1 << 31);
    machine.poke(0x5200_2018, 2);
    machine.context().reset().unwrap();
    assert_eq!([machine.cpu.regs.pc(), machine.peek(BASE + (1 << 20) + 4)], [BASE + 0x200, BASE + 0x101]);
}
