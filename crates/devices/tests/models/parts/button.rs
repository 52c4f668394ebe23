use opposable_devices::Device;
use opposable_devices::Level::{Floating, High, Low};

use crate::bench::{Bench, HERTZ, MILLISECOND, assert_refused};

const ONE_PRESS: &str = "presses = [{ at_ms = 100, for_ms = 50 }]";

#[test]
fn it_floats_except_while_it_is_pressed() {
    let mut button = Bench::configured("button", ONE_PRESS);
    for (edges, level) in
        [(100 * MILLISECOND - 1, Floating), (1, Low), (50 * MILLISECOND - 1, Low), (1, Floating)]
    {
        button.wait(edges);
        assert_eq!(button.output("out"), level);
    }
    assert_eq!(button.model.next_event(), None);
}

#[test]
fn presses_may_overlap_come_in_any_order_and_start_at_zero() {
    let config = "pressed_level = 'high'\npresses = [{ at_ms = 0.5, for_ms = 1 }, { at_ms = 0, for_ms = 1 }]";
    let mut button = Bench::configured("button", config);
    for level in [High, High, High, Floating] {
        assert_eq!(button.output("out"), level);
        button.wait(MILLISECOND / 2);
    }
}

#[test]
fn a_reset_does_not_move_its_presses() {
    let mut button = Bench::configured("button", ONE_PRESS);
    button.wait(120 * MILLISECOND);
    button.reset();
    assert_eq!((button.output("out"), button.model.next_event()), (Low, Some(150 * MILLISECOND)));
}

#[test]
fn it_waits_for_a_clock_that_starts_gated() {
    let mut button = Bench::configured("button", ONE_PRESS);
    button.io.hertz = 0;
    button.reset();
    button.io.hertz = HERTZ;
    button.wait(100 * MILLISECOND);
    assert_eq!(button.output("out"), Low);
}

#[test]
fn bad_parameters_say_what_is_wrong() {
    assert_refused("button", "pressed_level = 'up'", "expected `low` or `high`");
    assert_refused("button", "presses = [{ at_ms = 1 }]", "missing field `for_ms`");
    assert_refused("button", "presses = [{ at_ms = -1, for_ms = 1 }]", "-1 is not a time");
    assert_refused("button", "presses = [{ at_ms = nan, for_ms = 1 }]", "is not a time");
    assert_refused("button", "presses = [100]", "{ at_ms = 100, for_ms = 50 }");
}
