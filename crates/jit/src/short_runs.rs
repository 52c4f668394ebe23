//! Leaves runs to the interpreter while they are so short that claiming a signal would take longer.

use std::time::Instant;

/// How many runs in a row must be short before the interpreter starts the next.
const STREAK: u8 = 16;
/// About what the interpreter takes for an instruction.
const NANOSECONDS_PER_INSTRUCTION: u128 = 2;
/// No run of more instructions is short, however slow the host's system calls are.
const LONGEST: u64 = 1024;

pub struct ShortRuns {
    /// The instructions that can be interpreted in the time of a claim.
    break_even: u64,
    /// The instructions of the current run so far.
    length: u64,
    /// How many runs in a row before it were short.
    streak: u8,
}

impl ShortRuns {
    pub const NEW: ShortRuns = ShortRuns { break_even: LONGEST, length: 0, streak: 0 };

    #[inline]
    pub fn begin_run(&mut self) {
        let was_short = std::mem::take(&mut self.length) < self.break_even;
        self.streak = if was_short { self.streak.saturating_add(1) } else { 0 };
    }

    #[inline]
    pub fn note_instructions(&mut self, instructions: u64) {
        self.length = self.length.saturating_add(instructions);
    }

    /// How many more instructions of the current run are for the interpreter.
    #[inline]
    pub fn left_to_interpret(&self) -> u64 {
        if self.streak < STREAK { 0 } else { self.break_even.saturating_sub(self.length) }
    }

    /// Calls `claim`, and times it near the end of a streak, since hosts differ tenfold in that.
    pub fn time(&mut self, claim: impl FnOnce()) {
        let start = (STREAK / 2..STREAK).contains(&self.streak).then(Instant::now);
        claim();
        if let Some(start) = start {
            let instructions = start.elapsed().as_nanos() / NANOSECONDS_PER_INSTRUCTION;
            self.break_even = instructions.min(self.break_even.into()) as u64;
        }
    }
}
