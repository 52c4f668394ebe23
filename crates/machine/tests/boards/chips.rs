//! Board files that are built around a generated chip. Addresses and bits are those of RM0090.

use opposable_machine::board::Board;
use opposable_machine::{Machine, Options};

use crate::running::Running;
use crate::{Folder, SMALL, assert_refused, described};

const F407: &str = "version = 3\nchip = 'stm32f407vgt6'\n";

const RCC_AHB1ENR: u32 = 0x4002_3830;
const GPIOA_MODER: u32 = 0x4002_0000;
const GPIOA_BSRR: u32 = 0x4002_0018;
const GPIOC_IDR: u32 = 0x4002_0810;

fn machine(more: &str) -> Machine {
    let board = Board::parse(&format!("{F407}{more}")).unwrap();
    Machine::new(&Options { board: Some(board), ..Options::default() }).unwrap()
}

#[test]
fn a_wire_joins_two_pins_by_their_usual_names() {
    let mut machine = machine("[[wire]]\nfrom = 'PA5'\nto = 'pc7'");
    machine.poke(RCC_AHB1ENR, 0b101);
    machine.poke(GPIOA_MODER, 1 << 10);
    machine.poke(GPIOA_BSRR, 1 << 5);
    assert_eq!(machine.peek(GPIOC_IDR) & 1 << 7, 1 << 7);
    machine.poke(GPIOA_BSRR, 1 << 21);
    assert_eq!(machine.peek(GPIOC_IDR) & 1 << 7, 0);
}

#[test]
fn a_device_ignores_stores_while_its_clock_is_off_and_forgets_them_in_a_reset() {
    const RCC_AHB1RSTR: u32 = 0x4002_3810;
    let mut machine = machine("");
    machine.poke(GPIOA_MODER, 1);
    assert_eq!(machine.peek(GPIOA_MODER), 0);
    machine.poke(RCC_AHB1ENR, 1);
    assert_eq!(machine.peek(GPIOA_MODER), 0xa800_0000);
    machine.poke(GPIOA_MODER, 1);
    machine.poke(RCC_AHB1ENR, 0);
    machine.poke(RCC_AHB1ENR, 1);
    assert_eq!(machine.peek(GPIOA_MODER), 1);
    machine.poke(RCC_AHB1RSTR, 1);
    machine.poke(GPIOA_MODER, 2);
    machine.poke(RCC_AHB1RSTR, 0);
    assert_eq!(machine.peek(GPIOA_MODER), 0xa800_0000);
}

#[test]
fn a_board_adds_memory_and_devices_to_its_chip() {
    let mut machine = machine(
        "[[memory]]\nbase = 0xc000_0000\nsize = '8M'\n\
         [[device]]\nname = 'LCD'\nmodel = 'storage'\nbase = 0x6000_0000\nregisters = [{ name = 'ID', offset = 0, value = 7 }]",
    );
    machine.poke(0xc07f_fffc, 5);
    assert_eq!((machine.peek(0xc07f_fffc), machine.peek(0x6000_0000)), (5, 7));
}

#[test]
fn mistakes_around_a_chip_are_explained() {
    for (more, start, cause) in [
        ("cpu = 'cortex-m3'", "line 3: ", "`cpu` does not go with a chip: the STM32F407VG has its own"),
        ("[processor]\nmpu_regions = 0", "line 3: ", "[processor] does not go with a chip"),
        ("crystal_hz = 0", "line 3: ", "the crystal cannot have 0 Hz"),
        ("console = 'SPI1'", "line 3: ", "the board has no UART called `SPI1`"),
        ("[[memory]]\nbase = 0x2000_0000\nsize = 4", "line 4: ", "overlaps SRAM"),
        ("[[part]]\nname = 'tim2'\nmodel = 'button'", "line 4: ", "the chip has a peripheral called `tim2`"),
        ("[[wire]]\nfrom = 'PA1'\nto = 'PA16'", "line 5: ", "`GPIOA` has no port `P16`"),
        ("[[wire]]\nfrom = 'PA1'\nto = 'PZ0'", "line 5: ", "there is no device, part or clock `PZ0`"),
    ] {
        assert_refused(Board::parse(&format!("{F407}{more}")), start, cause);
    }
    assert_refused(Board::parse("version = 3\nchip = 'STM32F407VX'"), "line 2: ", "STM32F407VG");
    assert_refused(Board::parse(&F407.replace("= 3", "= 2")), "line 2: ", "write `version = 3`");
    let with_crystal = SMALL.replace("version = 2", "version = 3\ncrystal_hz = 1000");
    assert_refused(Board::parse(&with_crystal), "line 2: ", "only a board with a `chip` has a crystal");
}

#[test]
fn a_part_can_be_included_by_its_name_and_printed_as_one_file() {
    let wire = "[[wire]]\nfrom = 'PA5'\nto = 'PC7'\n";
    let folder = Folder::with(&[("board.toml", &format!("version = 2\ninclude = ['STM32F407VG']\n{wire}"))]);
    let expected = described(Board::parse(&format!("{F407}{wire}")));
    assert!(described(folder.open("board.toml")) == expected);
    assert!(described(Board::parse(&Board::flattened(&folder.path("board.toml")).unwrap())) == expected);
}
