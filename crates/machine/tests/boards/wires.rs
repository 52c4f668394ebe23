//! What passes between devices: levels, bytes, buses and DMA.

use opposable_machine::board::Board;
use opposable_machine::{Machine, Stop};

use crate::running::{PLENTY, Running, firmware, on_every_engine};

const CHIP: &str = r#"
    version = 2
    cpu = "cortex-m3"
    clock_hz = 1_000_000
    memory = [{ base = 0, size = "16K", kind = "flash" }, { base = 0x2000_0000, size = "16K" }]
    device = [
        { name = "UART0", model = "cmsdk-uart", base = 0x4000_0000 },
        { name = "UART1", model = "cmsdk-uart", base = 0x4000_1000, interrupts = [1] },
        { name = "TIMER", model = "cmsdk-timer", base = 0x4000_2000, interrupts = [0] },
        { name = "DOG", model = "cmsdk-watchdog", base = 0x4000_3000 },
        { name = "SPI", model = "arm/pl022", base = 0x4000_4000 },
        { name = "DMA", model = "arm/pl081", base = 0x4000_5000 },
        { name = "BOX", model = "storage", base = 0x4000_6000, registers = [{ name = "FLAG", offset = 0 }] },
        { name = "GPIO", model = "nrf51-gpio", base = 0x5000_0000 },
    ]
"#;

fn chip_with(more: &str) -> Board {
    Board::parse(&format!("{CHIP}{more}")).unwrap()
}

#[track_caller]
fn passes(more: &str, source: &str) {
    on_every_engine(&chip_with(more), &firmware(source), Machine::passes);
}

#[test]
fn a_gpio_pin_selects_one_of_two_spi_parts() {
    passes(
        "part = [
            { name = 'A', model = 'register-file', bus = 'SPI', select = 'GPIO.P3', config.values.1 = 0xa1 },
            { name = 'B', model = 'register-file', bus = 'SPI', select = 'GPIO.P4', config.values.1 = 0xb1 },
        ]",
        r#"#include "spi.h"
        static uint32_t with(int pin, uint32_t first, uint32_t second) {
            GPIO_OUTCLR = 1 << pin;
            uint32_t answer = spi_pair(first, second);
            GPIO_OUTSET = 1 << pin;
            return answer;
        }
        int main(void) {
            spi_enable();
            CHECK(spi_pair(SPI_READ | 1, 0) == 0xff);
            GPIO_OUTSET = GPIO_DIRSET = 1 << 3 | 1 << 4;
            CHECK(with(3, SPI_READ | 1, 0) == 0xa1);
            with(3, 1, 0x55);
            CHECK(with(4, SPI_READ | 1, 0) == 0xb1);
            CHECK(with(3, SPI_READ | 1, 0) == 0x55);
            CHECK(spi_pair(SPI_READ | 1, 0) == 0xff);
            return 0;
        }"#,
    );
}

#[test]
fn the_controllers_own_select_ends_a_transfer_when_it_runs_dry() {
    passes(
        "part = [{ name = 'A', model = 'register-file', bus = 'SPI', select = 'SPI.fss', config.values.1 = 0xa1 }]",
        r#"#include "spi.h"
        int main(void) {
            spi_enable();
            CHECK(spi_pair(SPI_READ | 1, 0) == 0xa1);
            spi_pair(2, 0x55);
            CHECK(spi_pair(SPI_READ | 2, 0) == 0x55);
            return 0;
        }"#,
    );
}

#[test]
fn requests_pace_dma_to_and_from_spi() {
    passes(
        "part = [{ name = 'A', model = 'register-file', bus = 'SPI', select = 'SPI.fss', config.values.19 = 0xa1 }]
         wire = [{ from = 'SPI.tx_request', to = 'DMA.request2' }, { from = 'SPI.rx_request', to = 'DMA.request3' }]",
        r#"#include "spi.h"
        static const uint8_t command[21] = {SPI_READ};
        static volatile uint8_t answer[21];
        static void set_up(Channel *channel, const volatile void *from, volatile void *to, int control, int flow) {
            channel->source = (uint32_t)from;
            channel->destination = (uint32_t)to;
            channel->control = sizeof command | control;
            channel->configuration = flow | 1;
        }
        int main(void) {
            DMA->configuration = 1;
            set_up(&DMA->channel[0], &SPI->dr, answer, DMA_NEXT_DESTINATION, 3 << 1 | 2 << 11);
            set_up(&DMA->channel[1], command, &SPI->dr, DMA_NEXT_SOURCE, 2 << 6 | 1 << 11);
            spi_enable();
            SPI->dmacr = 3;
            while (DMA->enabled) {}
            CHECK(answer[19] == 0 && answer[20] == 0xa1);
            return 0;
        }"#,
    );
}

#[test]
fn two_uarts_talk_both_ways_and_a_full_one_loses_a_byte() {
    passes(
        "wire = [{ from = 'UART0.serial', to = 'UART1.serial' }, { from = 'UART1.serial', to = 'UART0.serial' }]",
        r#"#define UART0 ((Uart *)0x40000000)
        #define UART1 ((Uart *)0x40001000)
        static volatile int received;
        void irq1(void) {
            UART1->intstatus = 2;
            UART1->data = UART1->data + 1;
            received++;
        }
        int main(void) {
            UART0->ctrl = 3;
            UART1->ctrl = 3 | 8;
            NVIC_ISER = 1 << 1;
            UART0->data = 'a';
            UART0->data = 'x';
            CHECK(received == 2 && UART0->state == (8 | 2) && UART0->data == 'y' && UART0->state == 8);
            return 0;
        }"#,
    );
}

#[test]
fn a_wire_between_two_pins_carries_both_ways() {
    passes(
        "wire = [{ from = 'GPIO.P1', to = 'GPIO.P2' }]",
        "int main(void) {
            for (int from = 1; from <= 2; from++) {
                GPIO_PIN_CNF(3 - from) = 0;
                GPIO_PIN_CNF(from) = 3;
                CHECK(GPIO_IN == 0);
                GPIO_OUTSET = 1 << from;
                CHECK(GPIO_IN == 1u << (3 - from));
            }
            return 0;
        }",
    );
}

#[test]
fn a_reset_input_resets_its_device_alone_and_lowers_its_interrupt() {
    passes(
        "wire = [{ from = 'GPIO.P1', to = 'TIMER.reset' }]",
        "static volatile int taken;
        void irq0(void) { taken++; GPIO_OUTSET = 2; }
        int main(void) {
            GPIO_DIRSET = 2;
            NVIC_ISER = 1;
            start_timer(TIMER, 100);
            while (!taken) {}
            CHECK(taken == 1 && TIMER->ctrl == 0 && TIMER->reload == 0 && GPIO_DIRSET == 2);
            TIMER->reload = 5;
            GPIO_OUTCLR = 2;
            CHECK(TIMER->reload == 0);
            TIMER->reload = 5;
            CHECK(TIMER->reload == 5);
            return 0;
        }",
    );
}

#[test]
fn an_interrupt_line_stays_high_while_any_of_its_wires_is() {
    passes(
        "wire = [{ from = 'GPIO.P1', to = 'cpu.irq2' }, { from = 'GPIO.P2', to = 'cpu.irq2' }]",
        "static volatile int taken;
        void irq2(void) { GPIO_OUTCLR = 1 << ++taken; }
        int main(void) {
            GPIO_OUTSET = GPIO_DIRSET = 6;
            NVIC_ISER = 1 << 2;
            CHECK(taken == 2);
            return 0;
        }",
    );
}

#[test]
fn a_wired_watchdog_no_longer_resets_the_machine() {
    let source = |expected: u32| {
        format!(
            "static volatile int starts;
            int main(void) {{
                if (!starts++) {{
                    GPIO_PIN_CNF(1) = 0;
                    REGISTER(0x40003000) = 100;
                    REGISTER(0x40003008) = 3;
                    for (volatile int wait = 0; wait < 1000; wait++) {{}}
                    CHECK(GPIO_IN == 2);
                }}
                return starts != {expected};
            }}"
        )
    };
    passes("", &source(2));
    passes("wire = [{ from = 'DOG.reset_request', to = 'GPIO.P1' }]", &source(1));
}

#[test]
fn a_held_button_resets_the_machine_once_and_parts_keep_their_state() {
    passes(
        "part = [
            { name = 'A', model = 'register-file', bus = 'SPI', select = 'SPI.fss' },
            { name = 'KEY', model = 'button', config.pressed_level = 'high', config.presses = [{at_ms=9, for_ms=99}] },
         ]
         wire = [{ from = 'KEY.out', to = ['cpu.reset', 'cpu.irq2'] }]",
        r#"#include "spi.h"
        static volatile int starts;
        void irq2(void) { finish(starts != 2); }
        int main(void) {
            spi_enable();
            if (!starts++) {
                spi_pair(2, 0x55);
                sleep_for_good();
            }
            CHECK(spi_pair(SPI_READ | 2, 0) == 0x55);
            NVIC_ISER = 1 << 2;
            return 1;
        }"#,
    );
}

#[test]
fn a_loop_of_wires_ends_the_run_and_is_named() {
    let loops = [
        ("wire = [{ from = 'SPI.fss', to = 'SPI.reset' }]", "SPI", 0),
        (
            "wire = [{ from = 'KEY.out', to = 'KEY.reset' }]
             [[part]]
             name = 'KEY'
             model = 'button'
             config = { pressed_level = 'high', presses = [{ at_ms = 1, for_ms = 1 }] }",
            "KEY",
            1000,
        ),
    ];
    for (more, name, ticks) in loops {
        on_every_engine(&chip_with(more), &firmware("int main(void) { for (;;) {} }"), |machine| {
            assert_eq!((machine.run_for(PLENTY), machine.ticks()), (Stop::WireLoop(name.into()), ticks));
        });
    }
}

#[test]
fn a_dma_controller_can_start_its_other_channel_but_not_read_itself() {
    passes(
        "",
        "static volatile uint32_t copy;
        int main(void) {
            static const uint32_t word = 0x1234;
            static const uint32_t job[] = {(uint32_t)&word, (uint32_t)&copy, 0, 1 | DMA_WORDS, 1};
            start_dma(DMA, job, &DMA->channel[1], 5 | DMA_WORDS | DMA_NEXT_SOURCE | DMA_NEXT_DESTINATION);
            while (!copy) {}
            CHECK(copy == word && !DMA->enabled && !DMA->status[6]);

            start_dma(DMA, &DMA->configuration, &copy, 1 | DMA_WORDS);
            while (DMA->enabled) {}
            CHECK(copy == word && DMA->status[6] == 1);
            return 0;
        }",
    );
}

#[test]
fn a_poll_is_stuck_only_once_dma_has_ended() {
    let program = firmware(
        r#"static volatile uint32_t words[1000];
        #define FLAG REGISTER(0x40006000)
        int main(void) {
            words[999] = 1;
            start_dma(DMA, words, &FLAG, 1000 | DMA_WORDS | DMA_NEXT_SOURCE);
            while (!FLAG) {}
            print("came");
            while (FLAG) {}
            return 1;
        }"#,
    );
    on_every_engine(&chip_with(""), &program, |machine| {
        let stop = machine.run_for(PLENTY);
        assert!(matches!(&stop, Stop::StuckPoll(poll) if poll.value == 1), "{stop}");
        assert_eq!(machine.output(), "came");
    });
}

#[test]
fn a_byte_store_to_a_timer_changes_only_that_byte() {
    passes(
        "",
        "int main(void) {
            TIMER->reload = 0x11223344;
            ((volatile uint8_t *)&TIMER->reload)[1] = 0xaa;
            CHECK(TIMER->reload == 0x1122aa44 && ((volatile uint16_t *)&TIMER->reload)[1] == 0x1122);
            return 0;
        }",
    );
}
