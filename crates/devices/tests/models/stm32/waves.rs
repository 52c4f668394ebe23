//! Making and measuring the signals of timers.

use opposable_devices::Level;

use crate::bench::Bench;

impl Bench {
    /// Stores each value at its offset, in order.
    pub fn write_all(&mut self, stores: &[(u32, u32)]) {
        for &(offset, value) in stores {
            self.write(offset, value);
        }
    }

    /// The level of an output now and after each further edge, as `#`, `_`, or `.` for floating.
    pub fn trace(&mut self, name: &str, edges: usize) -> String {
        let mut sample = || {
            let level = self.output(name);
            self.wait(1);
            match level {
                Level::High => '#',
                Level::Low => '_',
                Level::Floating => '.',
            }
        };
        (0..edges).map(|_| sample()).collect()
    }

    /// A register now and after each further edge.
    pub fn values<const N: usize>(&mut self, offset: u32) -> [u32; N] {
        std::array::from_fn(|_| {
            let value = self.read(offset);
            self.wait(1);
            value
        })
    }

    /// How often an output has been driven high since this was last asked.
    pub fn take_rises(&mut self, name: &str) -> usize {
        let (rise, before) = ((self.port(name), Level::High), self.io.drives.len());
        self.io.drives.retain(|&drive| drive != rise);
        before - self.io.drives.len()
    }

    /// Gives an input so many periods, each high and then low for some edges.
    pub fn pulse_input(&mut self, name: &str, periods: usize, high: u64, low: u64) {
        for _ in 0..periods {
            self.set_input(name, Level::High);
            self.wait(high);
            self.set_input(name, Level::Low);
            self.wait(low);
        }
    }

    /// Gives two inputs the four edges of each of so many periods of a quadrature signal, in which the first leads.
    pub fn turn_encoder(&mut self, first: &str, second: &str, periods: usize) {
        for level in [Level::High, Level::Low].repeat(periods) {
            for name in [first, second] {
                self.set_input(name, level);
                self.wait(4);
            }
        }
    }
}
