use opposable_devices::Level::{Floating, High, Low};

use crate::bench::Bench;

const OUT1: u32 = 0x004;
const IN1: u32 = 0x104;
const PORT: u32 = 0x17c;
const INTENSET: u32 = 0x304;
const CONFIG1: u32 = 0x514;

const EVENT_ON_P7: u32 = 7 << 8 | 1;
const TASK_ON_P7: u32 = 7 << 8 | 3;
const OUTINIT: u32 = 1 << 20;

#[test]
fn a_task_sets_clears_or_toggles_its_pin() {
    for (polarity, start, levels) in [
        (1, 0, [Low, High, High]),
        (2, OUTINIT, [High, Low, Low]),
        (3, 0, [Low, High, Low]),
        (0, 0, [Low; 3]),
    ] {
        let mut gpiote = Bench::new("nrf/gpiote_v1");
        gpiote.write(CONFIG1, TASK_ON_P7 | polarity << 16 | start);
        for level in levels {
            assert_eq!(gpiote.output("P7"), level, "polarity {polarity}");
            gpiote.write(OUT1, 1);
        }
        gpiote.write(CONFIG1, 0);
        assert_eq!(gpiote.output("P7"), Floating);
    }
}

#[test]
fn an_event_comes_on_the_chosen_edges_and_not_with_the_first_level() {
    for (polarity, events) in [(1, [0, 0, 1]), (2, [0, 1, 0]), (3, [0, 1, 1]), (0, [0; 3])] {
        let mut gpiote = Bench::new("nrf/gpiote_v1");
        gpiote.write(CONFIG1, EVENT_ON_P7 | polarity << 16);
        assert!(gpiote.is_high("watching"));
        let seen = [High, Low, High].map(|level| {
            gpiote.write(IN1, 0);
            gpiote.set_input("P6", level);
            assert_eq!(gpiote.read(IN1), 0);
            gpiote.set_input("P7", level);
            gpiote.read(IN1)
        });
        assert_eq!(seen, events, "polarity {polarity}");
    }
}

#[test]
fn the_port_event_comes_when_detect_rises() {
    let mut gpiote = Bench::new("nrf/gpiote_v1");
    gpiote.write(INTENSET, 1 << 31);
    gpiote.set_input("detect", High);
    assert!(gpiote.is_high("irq"));
    gpiote.write(PORT, 0);
    gpiote.set_input("detect", Low);
    assert!(!gpiote.is_high("irq"));
}
