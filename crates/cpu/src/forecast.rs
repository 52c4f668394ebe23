//! Quick answers for a loop that polls one register.
//!
//! After a few loads from one address, the register's owner is asked what further loads will give. They are then
//! answered from that forecast, until it runs out, the guest makes another access that is not to plain memory, or the
//! engine returns. The guest cannot tell: every value is the one that the device would have given.

use opposable_isa::Width;

use crate::access::{is_aligned, mask};
use crate::{Cpu, Host};

/// A forecast costs about as much as this many loads without one.
const LOADS_BEFORE_FORECAST: u8 = 4;

/// `(start + x * rise) / run`, rounded down, with no division.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slope {
    /// Both have 64 bits after the point, and are rounded up. For `x` and `run` below 2^32, the error is then less than
    /// `1 / run`, and so never reaches the next whole number.
    start: u128,
    rise: u128,
}

impl Slope {
    /// Each slope of a forecast must be given less than this.
    pub const LIMIT: u64 = 1 << 31;
    pub const ONE: Slope = Slope { start: 0, rise: 1 << 64 };

    /// `None` unless all three are below [`Slope::LIMIT`].
    pub fn new(start: u64, rise: u64, run: u64) -> Option<Slope> {
        let scaled = |term: u64| (u128::from(term) << 64).div_ceil(run.into());
        (run != 0 && start | rise | run < Slope::LIMIT)
            .then(|| Slope { start: scaled(start), rise: scaled(rise) })
    }

    #[inline(always)]
    fn at(self, x: u64) -> u64 {
        (self.start.wrapping_add(self.rise.wrapping_mul(x.into())) >> 64) as u64
    }
}

/// What loads from a register will give, from the present instruction on. They will have no effect.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    pub value: u32,
    /// For how many instructions it holds.
    pub length: u64,
    pub counting: Option<Counting>,
}

#[derive(Clone, Copy, Debug)]
pub struct Counting {
    /// One after the other, these make the number of counts from that of the instructions.
    pub slopes: [Slope; 3],
    pub is_down: bool,
}

/// The register that the guest has loaded last.
#[derive(Default)]
pub(crate) struct Polled {
    address: u32,
    bytes: u32,
    loads: u8,
    /// The instruction count at which the forecast starts. Without one, its length is zero.
    since: u64,
    forecast: Forecast,
    /// The device and the address there, unless it is the processor's own register.
    device: Option<(u32, u32)>,
    /// The count at the last load that the forecast has answered.
    last_use: u64,
}

impl Cpu {
    /// What a load gives at the instruction `count`, if that has been forecast.
    #[inline(always)]
    pub fn foresee(&mut self, address: u32, width: Width, count: u64) -> Option<u32> {
        let polled = &mut self.polled;
        let elapsed = count.wrapping_sub(polled.since);
        if elapsed >= polled.forecast.length || (address, width.bytes()) != (polled.address, polled.bytes) {
            return None;
        }
        polled.last_use = count;
        let Some(Counting { slopes, is_down }) = &polled.forecast.counting else {
            return Some(polled.forecast.value);
        };
        let counts = slopes.iter().fold(elapsed, |x, slope| slope.at(x)) as u32;
        Some(
            polled.forecast.value.wrapping_add(if *is_down { counts.wrapping_neg() } else { counts })
                & mask(width),
        )
    }

    /// To be called when an engine has returned, if its host [allows forecasts](Host::allows_forecasts).
    #[inline(always)]
    pub fn end_forecast(&mut self, host: &mut dyn Host) {
        if self.polled.forecast.length != 0 {
            self.repeat_last_load(host);
        }
    }

    /// Devices catch up lazily. Making the last load after all leaves one in the state that it would have had with no
    /// forecast, so snapshots do not depend on where an engine has paused.
    #[inline(never)]
    fn repeat_last_load(&mut self, host: &mut dyn Host) {
        self.polled.forecast.length = 0;
        if let Some(((device, at), width)) = self.polled.device.zip(Width::from_bytes(self.polled.bytes)) {
            let now = std::mem::replace(&mut self.count, self.polled.last_use);
            host.read_device(self, device, at, width);
            self.count = now;
        }
    }

    /// To be called after a load from a `device`, or from one of the processor's own registers.
    #[inline(always)]
    pub(crate) fn note_poll(
        &mut self,
        host: &mut dyn Host,
        address: u32,
        width: Width,
        device: Option<(u32, u32)>,
    ) {
        let is_repeat = std::mem::replace(&mut self.polled.address, address) == address;
        self.polled.loads = if is_repeat { self.polled.loads + 1 } else { 1 };
        if self.polled.loads == LOADS_BEFORE_FORECAST {
            self.polled.loads = 0;
            self.start_forecast(host, width, device);
        }
    }

    #[inline(never)]
    fn start_forecast(&mut self, host: &mut dyn Host, width: Width, device: Option<(u32, u32)>) {
        let (address, probes) = (self.polled.address, self.probes.set());
        // A hook may use a device between any two instructions.
        let is_probed = !probes.instructions.is_empty() || !probes.blocks.is_empty();
        if is_probed || self.attention || !is_aligned(address, width.bytes()) || !host.allows_forecasts() {
            return;
        }
        let forecast = match device {
            Some((device, at)) => host.forecast(self, device, at, width),
            None => self.forecast_system(address).filter(|_| width == Width::Word),
        };
        if let Some(forecast) = forecast {
            let length = forecast.length.min(Slope::LIMIT);
            let forecast = Forecast { value: forecast.value & mask(width), length, ..forecast };
            let (bytes, since) = (width.bytes(), self.count);
            // A counter's forecast often ends as it wraps, and the loop goes on.
            let loads = LOADS_BEFORE_FORECAST / 2;
            self.polled = Polled { address, bytes, loads, since, forecast, device, last_use: since };
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_slope_is_exact_on_both_sides_of_a_step(
            (rise, run, x) in (1..Slope::LIMIT, 1..Slope::LIMIT, 0..Slope::LIMIT),
            shifts in (0..31u32, 0..31u32),
        ) {
            let (rise, run) = ((rise >> shifts.0).max(1), (run >> shifts.1).max(1));
            let on_a_step = (run - x * rise % run) % run;
            for start in [on_a_step, (on_a_step + run - 1) % run] {
                prop_assert_eq!(Slope::new(start, rise, run).unwrap().at(x), (start + x * rise) / run);
            }
        }
    }
}
