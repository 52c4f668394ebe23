//! What drivers of the buses do over and over, and a part for them to talk to.

use opposable_devices::BusStep;

use crate::bench::Bench;

/// Its registers from 0x10 on hold 0xa0, 0xa1 and so on, up to 0xa7.
pub fn part() -> Bench {
    let values: Vec<String> = (0..8).map(|n| format!("{} = {}", 0x10 + n, 0xa0 + n)).collect();
    Bench::configured("register-file", &format!("values = {{ {} }}", values.join(", ")))
}

/// Polls until one of `flags` is set in the register at `offset`.
#[track_caller]
pub fn until(bench: &mut Bench, offset: u32, flags: u32) {
    for _ in 0..10_000 {
        if bench.read(offset) & flags != 0 {
            return;
        }
        bench.wait(4);
    }
    panic!("{flags:#x} is never set in {:#x}", bench.read(offset));
}

pub fn modify(bench: &mut Bench, offset: u32, clear: u32, set: u32) {
    let value = bench.read(offset);
    bench.write(offset, value & !clear | set);
}

/// The words that have gone out on an SPI bus.
pub fn words(bench: &Bench) -> Vec<u16> {
    let word = |step: &BusStep| if let BusStep::Transfer(word) = *step { Some(word) } else { None };
    bench.io.steps.iter().filter_map(word).collect()
}

pub const START_WRITE: BusStep = BusStep::Start { address: 0x50, read: false };
pub const START_READ: BusStep = BusStep::Start { address: 0x50, read: true };

/// Checks the bytes and the I2C steps of a read of the [`part`]'s registers from 0x10.
#[track_caller]
pub fn assert_read(bench: &mut Bench, bytes: &[u32], count: usize) {
    assert_eq!(bytes, (0xa0..).take(count).collect::<Vec<u32>>());
    bench.wait(100_000);
    let steps =
        [&[START_WRITE, BusStep::Write(0x10), START_READ], &vec![BusStep::Read; count][..], &[BusStep::Stop]];
    assert_eq!(std::mem::take(&mut bench.io.steps), steps.concat());
}
