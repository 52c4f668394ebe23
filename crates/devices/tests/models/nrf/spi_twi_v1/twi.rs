//! The tests named for a driver make its accesses in its order.

use opposable_devices::BusStep::{self, Read, Stop, Write};
use opposable_devices::Device;

use crate::bench::{Bench, MILLISECOND};

const STARTRX: u32 = 0x000;
const STARTTX: u32 = 0x008;
const STOP: u32 = 0x014;
const SUSPEND: u32 = 0x01c;
const RESUME: u32 = 0x020;
const STOPPED: u32 = 0x104;
const RXDREADY: u32 = 0x108;
const TXDSENT: u32 = 0x11c;
const ERROR: u32 = 0x124;
const BB: u32 = 0x138;
const SUSPENDED: u32 = 0x148;
const SHORTS: u32 = 0x200;
const INTENSET: u32 = 0x304;
const ERRORSRC: u32 = 0x4c4;
const ENABLE: u32 = 0x500;
const PSELSCL: u32 = 0x508;
const PSELSDA: u32 = 0x50c;
const RXD: u32 = 0x518;
const TXD: u32 = 0x51c;
const FREQUENCY: u32 = 0x524;
const ADDRESS: u32 = 0x588;
const POWER: u32 = 0xffc;

const BB_SUSPEND: u32 = 1;
const BB_STOP: u32 = 2;
const K100: u32 = 0x0198_0000;

const START_WRITE: BusStep = BusStep::Start { address: 0x1d, read: false };
const START_READ: BusStep = BusStep::Start { address: 0x1d, read: true };
/// From WHO_AM_I of the MMA8653.
const REGISTERS: [u32; 3] = [0x5a, 0, 0];
const READ_OF_THREE: [BusStep; 7] = [START_WRITE, Write(0x0d), START_READ, Read, Read, Read, Stop];

fn initialise(twi: &mut Bench) {
    twi.write(PSELSCL, 0);
    twi.write(PSELSDA, 30);
    twi.write(FREQUENCY, K100);
    twi.write(ENABLE, 5);
    twi.write(ADDRESS, 0x1d);
}

fn master() -> Bench {
    let mut twi = Bench::new("nrf/spi_twi_v1").with_target(Bench::new("mma8653"));
    initialise(&mut twi);
    twi
}

/// Polls for an event for ten milliseconds, and clears it.
fn happens(twi: &mut Bench, event: u32) -> bool {
    let has_happened = (0..MILLISECOND).any(|_| {
        twi.wait(10);
        twi.read(event) == 1
    });
    twi.write(event, 0);
    has_happened
}

#[track_caller]
fn send(twi: &mut Bench, byte: u32) {
    twi.write(TXD, byte);
    assert!(happens(twi, TXDSENT));
}

#[track_caller]
fn receive(twi: &mut Bench) -> u32 {
    assert!(happens(twi, RXDREADY));
    twi.read(RXD)
}

fn select_who_am_i(twi: &mut Bench) {
    twi.write(SHORTS, 0);
    twi.write(STARTTX, 1);
    send(twi, 0x0d);
}

/// The order of mbed's `i2c_read` and of nrf-hal: RESUME comes before every byte, even the first.
fn read_as_mbed(twi: &mut Bench, length: usize) -> Vec<u32> {
    twi.write(SHORTS, BB_SUSPEND);
    twi.write(STARTRX, 1);
    let bytes = (1..=length).map(|number| {
        if number == length {
            twi.write(SHORTS, BB_STOP);
        }
        twi.write(RESUME, 1);
        receive(twi)
    });
    let bytes = bytes.collect();
    assert!(happens(twi, STOPPED));
    bytes
}

#[test]
fn nothing_is_ready_at_reset() {
    let mut twi = Bench::new("nrf/spi_twi_v1");
    assert_eq!([STOPPED, RXDREADY, TXDSENT, ERROR, BB, SUSPENDED].map(|event| twi.read(event)), [0; 6]);
    let settings = [ENABLE, PSELSCL, PSELSDA, FREQUENCY, POWER].map(|register| twi.read(register));
    assert_eq!(settings, [0, 0xffff_ffff, 0xffff_ffff, 0x0400_0000, 1]);
}

#[test]
fn tasks_do_nothing_unless_it_is_enabled_as_twi() {
    let mut twi = master();
    twi.write(ENABLE, 1);
    twi.write(STARTRX, 1);
    twi.write(ENABLE, 5);
    assert_eq!(twi.model.next_event(), None);
}

#[test]
fn a_byte_takes_nine_bits_at_the_chosen_rate() {
    for (frequency, hertz) in [(K100, 100_000), (0x0400_0000, 250_000), (0x0668_0000, 400_000)] {
        let mut twi = master();
        twi.write(FREQUENCY, frequency);
        select_who_am_i(&mut twi);
        twi.write(TXD, 0);
        let edges = twi.model.next_event().unwrap() - twi.io.now;
        let nominal = 9 * 16_000_000 / hertz;
        assert!(edges.abs_diff(nominal) <= nominal / 100, "{edges} edges at {hertz} Hz");
    }
}

#[test]
fn the_clock_is_stretched_until_txd_is_written() {
    let mut twi = master();
    twi.write(STARTTX, 1);
    twi.write_byte(TXD + 1, 1);
    assert!(!happens(&mut twi, TXDSENT));
    assert_eq!([twi.read(BB), twi.read(ERROR)], [0, 0]);
    send(&mut twi, 7);
    assert_eq!(twi.read(BB), 1);
    twi.write(STOP, 1);
    assert!(happens(&mut twi, STOPPED));
    assert_eq!(twi.io.steps, [START_WRITE, Write(7), Stop]);
}

#[test]
fn the_clock_is_stretched_until_rxd_is_read() {
    let mut twi = master();
    twi.write(STARTRX, 1);
    assert!(happens(&mut twi, RXDREADY));
    twi.load(RXD + 1, 1);
    assert!(!happens(&mut twi, RXDREADY));
    twi.read(RXD);
    assert!(happens(&mut twi, RXDREADY));
    twi.write(STOP, 1);
    assert!(!happens(&mut twi, STOPPED));
    twi.read(RXD);
    assert!(happens(&mut twi, STOPPED));
    assert_eq!(twi.io.steps, [START_READ, Read, Read, Stop]);
}

#[test]
fn bb_suspend_holds_the_bus_after_the_byte_until_resume() {
    let mut twi = master();
    twi.write(SHORTS, BB_SUSPEND);
    twi.write(STARTRX, 1);
    assert!(happens(&mut twi, BB));
    assert_eq!([twi.read(RXDREADY), twi.read(SUSPENDED)], [0, 0]);
    receive(&mut twi);
    assert_eq!(twi.read(SUSPENDED), 1);
    assert!(!happens(&mut twi, RXDREADY));
    twi.write(RESUME, 1);
    assert!(happens(&mut twi, RXDREADY));
}

#[test]
fn an_address_with_no_part_gives_anack_and_sends_no_data() {
    let mut twi = master();
    twi.write(INTENSET, 1 << 9);
    twi.write(ADDRESS, 0x19);
    twi.write(STARTTX, 1);
    twi.write(TXD, 1);
    assert!(!happens(&mut twi, TXDSENT));
    assert_eq!((twi.is_high("irq"), twi.read(ERRORSRC)), (true, 2));
    twi.write(ERROR, 0);
    twi.write(ERRORSRC, 2);
    twi.write(STOP, 1);
    assert!(happens(&mut twi, STOPPED));
    assert_eq!((twi.is_high("irq"), twi.read(ERRORSRC)), (false, 0));
    assert_eq!(twi.io.steps, [BusStep::Start { address: 0x19, read: false }, Stop]);
}

#[test]
fn no_part_answers_unless_both_pins_are_selected() {
    let mut twi = master();
    twi.write(PSELSDA, 0xffff_ffff);
    twi.write(STARTRX, 1);
    assert!(happens(&mut twi, ERROR));
    assert_eq!((twi.read(ERRORSRC), twi.io.steps.len()), (2, 0));
}

#[test]
fn a_refused_byte_gives_dnack() {
    let mut twi = master();
    twi.io.refuses_data = true;
    select_who_am_i(&mut twi);
    assert_eq!([twi.read(ERROR), twi.read(ERRORSRC)], [1, 4]);
}

#[test]
fn a_new_read_overruns_an_unread_byte() {
    let mut twi = master();
    for errors in [0, 1] {
        twi.write(STARTRX, 1);
        assert!(happens(&mut twi, RXDREADY));
        assert_eq!(twi.read(ERRORSRC), errors);
    }
}

#[test]
fn mbed_and_nrf_hal_read_registers_with_a_repeated_start() {
    let mut twi = master();
    select_who_am_i(&mut twi);
    assert_eq!(read_as_mbed(&mut twi, 3), REGISTERS);
    assert_eq!(twi.io.steps, READ_OF_THREE);
    twi.io.steps.clear();
    select_who_am_i(&mut twi);
    assert_eq!(read_as_mbed(&mut twi, 1), [0x5a]);
    assert_eq!(twi.io.steps, [START_WRITE, Write(0x0d), START_READ, Read, Stop]);
}

/// The late RESUME cancels the first suspension. The time for the ACK lets the driver get ahead of BB again.
#[test]
fn mbed_reads_no_extra_byte_if_it_is_interrupted_after_startrx() {
    for delay in (0..MILLISECOND / 2).step_by(100) {
        let mut twi = master();
        select_who_am_i(&mut twi);
        twi.write(SHORTS, BB_SUSPEND);
        twi.write(STARTRX, 1);
        twi.wait(delay);
        let bytes = [BB_SUSPEND, BB_SUSPEND, BB_STOP].map(|shorts| {
            twi.write(SHORTS, shorts);
            twi.write(RESUME, 1);
            receive(&mut twi)
        });
        assert!(happens(&mut twi, STOPPED), "{delay}");
        assert_eq!((bytes, twi.io.steps), (REGISTERS, READ_OF_THREE.to_vec()));
    }
}

#[test]
fn mbed_recovers_from_an_error_by_turning_the_power_off() {
    let mut twi = master();
    twi.write(ADDRESS, 0x19);
    twi.write(STARTTX, 1);
    twi.write(TXD, 0x0f);
    assert!(!happens(&mut twi, TXDSENT));
    twi.write(ENABLE, 0);
    twi.write(POWER, 0);
    twi.write(PSELSCL, 3);
    assert_eq!(twi.read(POWER), 0);
    twi.write(POWER, 1);
    assert_eq!([ERROR, ERRORSRC, PSELSCL].map(|register| twi.read(register)), [0, 0, 0xffff_ffff]);
    initialise(&mut twi);
    select_who_am_i(&mut twi);
    assert_eq!(read_as_mbed(&mut twi, 1), [0x5a]);
}

#[test]
fn nrf_hal_starts_again_after_an_error_with_no_stop() {
    let mut twi = master();
    twi.write(ADDRESS, 0x19);
    twi.write(STARTTX, 1);
    twi.write(TXD, 0x0f);
    assert!(happens(&mut twi, ERROR));
    twi.io.steps.clear();
    twi.write(ADDRESS, 0x1d);
    select_who_am_i(&mut twi);
    read_as_mbed(&mut twi, 3);
    assert_eq!(twi.io.steps, READ_OF_THREE);
}

#[test]
fn nrfx_suspends_between_the_write_and_the_read() {
    let mut twi = master();
    twi.write(RESUME, 1);
    select_who_am_i(&mut twi);
    twi.write(SUSPEND, 1);
    twi.write(SHORTS, BB_SUSPEND);
    twi.write(RESUME, 1);
    twi.write(STARTRX, 1);
    assert_eq!(receive(&mut twi), REGISTERS[0]);
    twi.write(RESUME, 1);
    receive(&mut twi);
    // An interrupt can hold the driver up here, after it has read RXD.
    twi.wait(MILLISECOND);
    twi.write(SHORTS, BB_STOP);
    twi.write(RESUME, 1);
    receive(&mut twi);
    assert!(happens(&mut twi, STOPPED));
    assert_eq!(twi.io.steps, READ_OF_THREE);
}

#[test]
fn zephyr_writes_txd_before_it_starts_and_waits_for_interrupts() {
    fn interrupt(twi: &mut Bench, event: u32) {
        twi.wait(MILLISECOND);
        assert!(twi.is_high("irq"));
        twi.write(event, 0);
        assert!(!twi.is_high("irq"));
    }
    let mut twi = master();
    twi.write(INTENSET, 1 << 1 | 1 << 2 | 1 << 7 | 1 << 9);
    twi.write(TXD, 0x0d);
    twi.write(STARTTX, 1);
    interrupt(&mut twi, TXDSENT);
    let bytes = [(BB_SUSPEND, STARTRX), (BB_SUSPEND, RESUME), (BB_STOP, RESUME)].map(|(shorts, task)| {
        twi.write(SHORTS, shorts);
        twi.write(task, 1);
        interrupt(&mut twi, RXDREADY);
        twi.read(RXD)
    });
    interrupt(&mut twi, STOPPED);
    assert_eq!((bytes, twi.io.steps), (REGISTERS, READ_OF_THREE.to_vec()));
}

/// This driver joins BB to SUSPEND and STOP through the PPI, which the test stands in for.
#[test]
fn twi_hw_master_disables_it_between_the_write_and_the_read() {
    let mut twi = master();
    twi.write(TXD, 0x0d);
    twi.write(STARTTX, 1);
    assert!(happens(&mut twi, TXDSENT) && happens(&mut twi, BB));
    twi.write(ENABLE, 0);
    twi.write(ENABLE, 5);
    let bytes = [(STARTRX, SUSPEND), (RESUME, SUSPEND), (RESUME, STOP)].map(|(task, task_at_boundary)| {
        twi.write(task, 1);
        assert!(happens(&mut twi, BB));
        twi.write(task_at_boundary, 1);
        receive(&mut twi)
    });
    assert!(happens(&mut twi, STOPPED));
    assert_eq!((bytes, twi.io.steps), (REGISTERS, READ_OF_THREE.to_vec()));
}
