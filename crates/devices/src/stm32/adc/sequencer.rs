//! Which channel is converted when: regular and injected sequences, in their continuous and discontinuous modes.

use serde::{Deserialize, Serialize};

use super::clock::{Clock, Time};
use crate::Io;

/// After this many passes over a continuous sequence with no access, each further one leaves all as it is.
const PASSES_TO_SETTLE: u32 = 3;
/// More than those passes and one more can take.
const STEPS_PER_CALL: usize = 512;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Group {
    #[default]
    Regular,
    Injected,
}

/// In half cycles of the ADC's clock.
pub struct Timing {
    /// How long after the master it begins, in an interleaved mode.
    pub lag: u32,
    pub sampling: u32,
    pub total: u32,
}

/// What the sequence does after a conversion.
pub enum Outcome {
    GoOn,
    /// The next trigger converts the same channel again.
    Repeat,
    Halt,
}

/// The registers of an ADC, as the sequencer sees them.
pub(super) trait Converter {
    fn clock(&self) -> Clock;

    /// At least 1.
    fn length(&self, group: Group) -> u8;

    /// How many conversions a trigger starts, in a discontinuous mode.
    fn per_trigger(&self, group: Group) -> Option<u8>;

    /// `rank` counts from 0, and is below the length.
    fn channel(&self, group: Group, rank: u8) -> u8;

    fn timing(&self, group: Group, channel: u8) -> Timing;

    fn is_continuous(&self) -> bool;

    /// Whether the injected sequence follows the regular one.
    fn is_auto_injected(&self) -> bool;

    /// If not, a conversion that has been triggered waits.
    fn may_begin(&self, group: Group) -> bool;

    fn begin(&mut self, group: Group, io: &mut dyn Io);

    /// Ends the sampling time. Returns the microvolts, with half the supply for a difference of zero.
    fn sample(&mut self, group: Group, channel: u8, io: &mut dyn Io) -> u32;

    fn finish(&mut self, conversion: Conversion, is_last: bool) -> Outcome;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Conversion {
    pub group: Group,
    pub rank: u8,
    pub channel: u8,
    pub microvolts: u32,
    /// `None` once it has passed.
    sampled_at: Option<u64>,
    ends_at: Time,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Progress {
    rank: u8,
    /// The conversions that have been triggered and have not finished.
    owed: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sequencer {
    groups: [Progress; 2],
    conversion: Option<Conversion>,
    /// Whether the master of a dual mode starts each regular conversion.
    is_following: bool,
    /// Whether the master has found it idle. If not, it is as far behind already as it should be.
    must_lag: bool,
}

impl Sequencer {
    #[inline]
    pub fn is_busy(&self, group: Group) -> bool {
        self.groups[group as usize].owed != 0
    }

    /// Whether [`Sequencer::advance`] has anything to do.
    #[inline]
    pub fn is_due(&self, now: u64) -> bool {
        self.next_step()
            .map_or(self.is_busy(Group::Regular) || self.is_busy(Group::Injected), |step| step <= now)
    }

    /// When a sampling time or a conversion next ends.
    #[inline]
    pub fn next_step(&self) -> Option<u64> {
        self.conversion.map(|conversion| conversion.sampled_at.unwrap_or(conversion.ends_at.edge()))
    }

    #[inline]
    pub fn next_result(&self) -> Option<u64> {
        self.conversion.map(|conversion| conversion.ends_at.edge())
    }

    /// Whether it goes on for ever, and so should be lazy if it can.
    #[inline]
    pub fn runs_freely(&self, converter: &impl Converter) -> bool {
        converter.is_continuous() && self.is_busy(Group::Regular) && !self.is_following
    }

    /// It is ignored while the group is busy. The conversion begins with the next [`Sequencer::resume`].
    pub fn trigger(&mut self, group: Group, converter: &impl Converter) {
        if !self.is_busy(group) {
            self.is_following &= group == Group::Injected;
            self.owe(group, converter.per_trigger(group).unwrap_or(u8::MAX));
        }
    }

    /// Makes one conversion together with the master's.
    pub fn follow(&mut self, group: Group) {
        if group == Group::Regular {
            self.is_following = true;
            self.must_lag = !self.is_busy(group);
        }
        self.owe(group, 1 + u8::from(self.is_busy(group)));
    }

    fn owe(&mut self, group: Group, conversions: u8) {
        self.groups[group as usize].owed = conversions;
        // A regular conversion that is interrupted starts again afterwards.
        if group == Group::Injected {
            self.abort(Group::Regular);
        }
    }

    /// Abandons the sequence, so that the next trigger starts it from its first channel.
    pub fn stop(&mut self, group: Group) {
        self.groups[group as usize] = Progress::default();
        self.abort(group);
    }

    fn abort(&mut self, group: Group) {
        self.conversion.take_if(|conversion| conversion.group == group);
    }

    /// Begins a conversion at `time`, if one is waiting.
    pub fn resume(&mut self, time: Time, converter: &mut impl Converter, io: &mut dyn Io) {
        let group = if self.is_busy(Group::Injected) { Group::Injected } else { Group::Regular };
        if self.conversion.is_some() || !self.is_busy(group) || !converter.may_begin(group) {
            return;
        }
        let Some(half_cycle) = converter.clock().half_cycle(io) else { return };
        let progress = &mut self.groups[group as usize];
        if progress.rank >= converter.length(group) {
            progress.rank = 0;
        }
        let (rank, channel) = (progress.rank, converter.channel(group, progress.rank));
        let Timing { lag, sampling, total } = converter.timing(group, channel);
        let time =
            if std::mem::take(&mut self.must_lag) { time.after(half_cycle * u128::from(lag)) } else { time };
        let sampled_at = Some(time.after(half_cycle * u128::from(sampling)).edge());
        let ends_at = time.after(half_cycle * u128::from(total));
        self.conversion = Some(Conversion { group, rank, channel, microvolts: 0, sampled_at, ends_at });
        converter.begin(group, io);
    }

    /// It takes constant time, however many conversions have passed.
    pub fn advance(&mut self, converter: &mut impl Converter, io: &mut dyn Io) {
        let now = Time::at(io.now());
        let (mut passes, mut last_pass) = (0, 0);
        for _ in 0..STEPS_PER_CALL {
            let Some(conversion) = &mut self.conversion else { break };
            if conversion.sampled_at.take_if(|edge| *edge <= now.edge()).is_some() {
                conversion.microvolts = converter.sample(conversion.group, conversion.channel, io);
            }
            let Some(conversion) =
                self.conversion.take_if(|conversion| conversion.ends_at.edge() <= now.edge())
            else {
                break;
            };
            let mut time = conversion.ends_at;
            if self.finish(conversion, converter) && conversion.group == Group::Regular {
                passes += 1;
                let period = time.in_fractions().saturating_sub(last_pass);
                last_pass = time.in_fractions();
                if passes == PASSES_TO_SETTLE && period != 0 {
                    time = time.after(now.in_fractions().saturating_sub(last_pass) / period * period);
                }
            }
            self.resume(time, converter, io);
        }
        // A clock may have started.
        self.resume(now, converter, io);
    }

    /// Returns whether it was the last of its sequence.
    fn finish(&mut self, conversion: Conversion, converter: &mut impl Converter) -> bool {
        let Conversion { group, rank, .. } = conversion;
        let is_last = rank >= converter.length(group) - 1;
        let progress = &mut self.groups[group as usize];
        match converter.finish(conversion, is_last) {
            Outcome::Halt => *progress = Progress::default(),
            Outcome::Repeat => progress.owed = 0,
            Outcome::GoOn if !is_last => {
                *progress = Progress { rank: rank + 1, owed: progress.owed.saturating_sub(1) }
            }
            Outcome::GoOn if group == Group::Injected => *progress = Progress::default(),
            Outcome::GoOn => {
                let owed = match (self.is_following, converter.is_continuous()) {
                    (true, _) => progress.owed.saturating_sub(1).min(1),
                    (false, true) => u8::MAX,
                    (false, false) => 0,
                };
                *progress = Progress { rank: 0, owed };
                if converter.is_auto_injected() {
                    self.owe(Group::Injected, u8::MAX);
                }
            }
        }
        is_last
    }
}
