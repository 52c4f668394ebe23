//! Clocks whose rates change. The host sets the registers while the program spins, so every time is exact.

use opposable_machine::board::Board;
use opposable_machine::{Machine, Stop};

use crate::case;
use crate::running::{PLENTY, Running, firmware, on_every_engine};

const CORE_MULTIPLY: u32 = 0x4000_0000;
const CORE_DIVIDE: u32 = 0x4000_0004;
const TIMER_MULTIPLY: u32 = 0x4000_1000;
const TIMER_DIVIDE: u32 = 0x4000_1004;
const TIMER: u32 = 0x4000_2000;
const TIMER_VALUE: u32 = TIMER + 4;
const ALARM: u32 = 0x4000_4000;

/// The timer's handler sleeps for good after one instruction. Each test begins at tick 100.
fn while_spinning(test: impl Fn(&mut Machine)) {
    let program = firmware(
        r#"__attribute__((naked)) void irq0(void) { __asm__("1: wfi; b 1b"); }
           int main(void) { NVIC_ISER = 1; for (;;) {} }"#,
    );
    on_every_engine(&Board::open(&case("boards/clocks.toml")).unwrap(), &program, |machine| {
        machine.run_for(100);
        test(machine);
    });
}

fn start_timer(machine: &mut Machine, timer: u32, count: u32) {
    machine.poke(timer + 8, count);
    machine.poke(timer, 9);
}

#[test]
fn a_timer_follows_its_clock_through_a_change_and_a_gate() {
    while_spinning(|machine| {
        start_timer(machine, TIMER, 1000);
        machine.run_for(100);
        machine.poke(TIMER_DIVIDE, 4);
        machine.run_for(100);
        machine.poke(TIMER_MULTIPLY, 0);
        machine.run_for(5000);
        assert_eq!(machine.peek(TIMER_VALUE), 1000 - 100 - 25);
        machine.poke(TIMER_MULTIPLY, 6);
        // 875 counts at 3/2 take 583 1/3 ticks.
        assert_eq!((machine.run_for(PLENTY), machine.ticks()), (Stop::DeadSleep, 5300 + 584 + 1));
    });
}

#[test]
fn an_interrupt_comes_sooner_when_its_timer_is_sped_up() {
    while_spinning(|machine| {
        start_timer(machine, TIMER, 1000);
        machine.run_for(200);
        machine.poke(TIMER_MULTIPLY, 8);
        assert_eq!((machine.run_for(PLENTY), machine.ticks()), (Stop::DeadSleep, 300 + 100 + 1));
    });
}

#[test]
fn instructions_take_the_time_of_the_cores_clock() {
    while_spinning(|machine| {
        start_timer(machine, TIMER, 1000);
        machine.poke(CORE_DIVIDE, 4);
        machine.run_for(100);
        assert_eq!((machine.ticks(), machine.peek(TIMER_VALUE)), (500, 600));
        machine.poke(CORE_MULTIPLY, 8);
        machine.run_for(100);
        assert_eq!((machine.ticks(), machine.peek(TIMER_VALUE)), (550, 550));
        // The handler's one instruction takes only half a tick.
        assert_eq!((machine.run_for(PLENTY), machine.ticks()), (Stop::DeadSleep, 1100));
        assert_eq!(machine.cpu.count, 300 + 2 * 550 + 1);
    });
}

#[test]
fn time_passes_without_a_gated_core_until_a_device_starts_it() {
    while_spinning(|machine| {
        start_timer(machine, ALARM, 5000);
        machine.poke(CORE_MULTIPLY, 0);
        assert_eq!((machine.run_for(10), machine.ticks()), (Stop::InstructionLimit, 100 + 5000 + 10));
        machine.poke(CORE_MULTIPLY, 0);
        assert_eq!((machine.run_for(10), machine.ticks(), machine.cpu.count), (Stop::DeadSleep, 5110, 110));
    });
}

#[test]
fn a_change_of_rate_does_not_delay_an_event_of_the_same_tick() {
    while_spinning(|machine| {
        start_timer(machine, ALARM, 1000);
        start_timer(machine, TIMER, 1000);
        machine.poke(CORE_MULTIPLY, 0);
        assert_eq!((machine.run_for(PLENTY), machine.ticks()), (Stop::DeadSleep, 100 + 1000 + 1));
    });
}

#[test]
fn a_store_to_the_cores_clock_counts_from_the_next_instruction() {
    let program = firmware(
        r#"int main(void) {
            STOPWATCH->reload = 1000;
            STOPWATCH->ctrl = TIMER_ON;
            for (int round = 0; round < 3000; round++) {
                uint32_t before, after;
                STOPWATCH->value = 1000;
                __asm__ volatile("ldr %0, [%2]; str %4, [%3]; nop; nop; str %5, [%3]; ldr %1, [%2]"
                    : "=&r"(before), "=&r"(after) : "r"(&STOPWATCH->value), "r"(&CORE_CLOCK->divide), "r"(10), "r"(1));
                CHECK(before - after == 1 + 3 * 10 + 1);
            }
            return 0;
        }"#,
    );
    on_every_engine(&Board::open(&case("boards/clocks.toml")).unwrap(), &program, Machine::passes);
}

#[test]
fn a_reset_puts_the_clocks_back_and_time_goes_on() {
    while_spinning(|machine| {
        machine.poke(CORE_DIVIDE, 3);
        machine.run_for(100);
        machine.context().reset().unwrap();
        machine.run_for(100);
        assert_eq!(machine.ticks(), 100 + 300 + 100);
    });
}
