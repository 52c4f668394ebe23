//! The ways between an STM32's peripherals, its pins and EXTI. Addresses and bits are those of the reference manuals.

use opposable_machine::Machine;
use opposable_machine::board::Board;

use crate::running::{Running, firmware, on_every_engine};

/// Where the program keeps a copy of the NVIC's ISPR1.
const PENDING: u32 = 0x2000_0100;
const PROGRAM: &str =
    "int main(void) { for (;;) *(volatile int *)0x20000100 = *(volatile int *)0xe000e204; }";

/// Gives `test` a `chip` that runs that program.
fn with_chip(chip: &str, more: &str, test: impl Fn(&mut Machine)) {
    let board = Board::parse(&format!("version = 3\nchip = '{chip}'\n{more}")).unwrap();
    on_every_engine(&board, &firmware(PROGRAM), test);
}

fn poke_all(machine: &mut Machine, stores: &[(u32, u32)]) {
    for &(address, value) in stores {
        machine.poke(address, value);
    }
}

#[test]
fn a_button_on_a_pin_with_no_pull_raises_its_interrupt() {
    let button = "[[part]]\nname = 'B'\nmodel = 'button'\nconfig = { presses = [{ at_ms = 1, for_ms = 900 }] }\n\
                  [[wire]]\nfrom = 'B.out'\nto = 'PC13'";
    // The enables of GPIOC and of what has EXTICR4; PC13 as an input; EXTICR4; FTSR and IMR.
    for (chip, enables, input, exticr4, [ftsr, imr], line) in [
        ("stm32f103rb", [(0x4002_1018, 0x11); 2], None, (0x4001_0014, 0x20), [0x4001_040c, 0x4001_0400], 40),
        (
            "stm32f407vg",
            [(0x4002_3830, 4), (0x4002_3844, 1 << 14)],
            None,
            (0x4001_3814, 0x20),
            [0x4001_3c0c, 0x4001_3c00],
            40,
        ),
        (
            "stm32l476rg",
            [(0x4002_104c, 4), (0x4002_1060, 1)],
            Some(0x4800_0800),
            (0x4001_0014, 0x20),
            [0x4001_040c, 0x4001_0400],
            40,
        ),
    ] {
        with_chip(chip, button, |machine| {
            poke_all(machine, &enables);
            if let Some(moder) = input {
                machine.poke(moder, 0);
            }
            poke_all(machine, &[exticr4, (ftsr, 1 << 13), (imr, 1 << 13)]);
            machine.run_for(1000);
            assert_eq!(machine.peek(PENDING), 0, "{chip}");
            machine.run_for(100_000);
            assert_eq!(machine.peek(PENDING), 1 << (line - 32), "{chip}");
        });
    }
}

#[test]
fn idr_reads_a_pwm_that_nothing_follows_and_exti_sees_only_its_later_edges() {
    const IDR: u32 = 0x4002_0010;
    const EXTI: u32 = 0x4001_3c00;
    with_chip("stm32f407vg", "", |machine| {
        // TIM2's channel 1 on PA0: low for 1000 cycles, and then high for as many.
        poke_all(machine, &[(0x4002_3830, 1), (0x4002_3840, 1), (0x4002_0020, 1), (0x4002_0000, 2)]);
        poke_all(machine, &[(0x4000_002c, 1999), (0x4000_0034, 1000), (0x4000_0018, 0x70), (0x4000_0020, 1)]);
        machine.poke(0x4000_0000, 1);
        for (cycles, level) in [(500, 0), (1000, 1), (21_000, 0)] {
            machine.run_for(cycles);
            assert_eq!(machine.peek(IDR) & 1, level);
        }
        machine.run_for(1000);
        poke_all(machine, &[(EXTI, 1), (EXTI + 8, 1)]);
        machine.run_for(1000);
        assert_eq!(machine.peek(EXTI + 0x14), 0);
        machine.run_for(1000);
        assert_eq!(machine.peek(EXTI + 0x14), 1);
    });
}

#[test]
fn the_f1_remaps_a_usart_whose_bits_cross_a_wire_between_pins() {
    const USART1: u32 = 0x4001_3800;
    const USART2: u32 = 0x4000_4400;
    for (mapr, received, warnings) in [(4, 0x5a, 0), (0, 0, 1)] {
        let board = "[[wire]]\nfrom = 'PB6'\nto = 'PA3'";
        with_chip("stm32f103rb", board, |machine| {
            poke_all(machine, &[(0x4002_1018, 0x400d), (0x4002_101c, 1 << 17), (0x4001_0004, mapr)]);
            machine.poke(0x4001_0c00, 0x4b44_4444);
            for usart in [USART1, USART2] {
                poke_all(machine, &[(usart + 8, 69), (usart + 12, 0x200c)]);
            }
            machine.poke(USART1 + 4, 0x5a);
            let (_, notices) = machine.run_noting(2000);
            assert_eq!((machine.peek(USART2 + 4), notices.len()), (received, warnings), "{notices:?}");
        });
    }
}

#[test]
fn mem_mode_puts_ram_at_zero_until_syscfg_is_reset() {
    with_chip("stm32f303vc", "", |machine| {
        let first_word = machine.peek(0x0800_0000);
        poke_all(machine, &[(0x2000_0000, 0x1234), (0x4002_1018, 1), (0x4001_0000, 3)]);
        assert_eq!(machine.peek(0), 0x1234);
        machine.poke(0x4002_100c, 1);
        assert_eq!(machine.peek(0), first_word);
    });
}

#[test]
fn itline_tells_apart_the_sources_of_a_shared_line() {
    const ITLINE: u32 = 0x4001_0080;
    with_chip("stm32g071rb", "", |machine| {
        // USART4's TXE interrupt, and a software trigger of line 6.
        poke_all(machine, &[(0x4002_103c, 1 << 19), (0x4002_1040, 1), (0x4000_4c00, 0x89)]);
        poke_all(machine, &[(0x4002_1880, 1 << 6), (0x4002_1808, 1 << 6)]);
        assert_eq!([7, 28, 29].map(|line| machine.peek(ITLINE + 4 * line)), [4, 0, 2]);
    });
}
