//! Backtraces as text, with recursion folded up.

use super::places::Places;
use crate::unwind::{Frame, Kind};

/// The most frames in one cycle of a recursion that is folded.
const MAX_PERIOD: usize = 16;
/// A recursion is folded if its cycle repeats at least this many times.
const MIN_REPEATS: usize = 3;
/// How many entries are shown at each end of a backtrace that is still too long after folding.
const INNER_ENTRIES: usize = 48;
const OUTER_ENTRIES: usize = 16;

enum Entry {
    /// The number of a frame.
    Frame(usize),
    /// The last `period` frames are repeated `times` more times.
    Repeat {
        period: usize,
        times: usize,
    },
    Gap,
}

pub fn describe(places: &Places, frames: &[Frame]) -> String {
    let mut entries = fold(frames);
    if entries.len() > INNER_ENTRIES + OUTER_ENTRIES {
        entries.splice(INNER_ENTRIES..entries.len() - OUTER_ENTRIES, [Entry::Gap]);
    }
    let describe = |entry| match entry {
        Entry::Frame(number) => describe_frame(places, number, frames[number]),
        Entry::Repeat { period: 1, times } => format!("        ... that frame {times} times more\n"),
        Entry::Repeat { period, times } => format!("        ... those {period} frames {times} times more\n"),
        Entry::Gap => "        ...\n".into(),
    };
    entries.into_iter().map(describe).collect()
}

fn fold(frames: &[Frame]) -> Vec<Entry> {
    let (mut entries, mut number) = (Vec::new(), 0);
    while number < frames.len() {
        let rest = &frames[number..];
        let repeats = (1..=MAX_PERIOD.min(rest.len())).map(|period| {
            let (cycle, later) = rest.split_at(period);
            (period, later.chunks_exact(period).take_while(|later| *later == cycle).count())
        });
        let (period, times) = repeats.into_iter().find(|(_, times)| *times >= MIN_REPEATS).unwrap_or((1, 0));
        entries.extend((number..number + period).map(Entry::Frame));
        entries.extend((times > 0).then_some(Entry::Repeat { period, times }));
        number += period * (times + 1);
    }
    entries
}

fn describe_frame(places: &Places, number: usize, frame: Frame) -> String {
    let mut text = match frame.kind {
        Kind::Interrupted(Some(exception)) => format!("        <{exception} was taken here>\n"),
        Kind::Interrupted(None) => "        <an exception was taken here>\n".into(),
        Kind::Current | Kind::Caller => String::new(),
    };
    let scopes = places.scopes(frame.site());
    for (index, scope) in scopes.iter().enumerate() {
        let start = if index == 0 { format!("#{number:<4} {:#010x}", frame.pc()) } else { String::new() };
        let function = scope.function.as_ref().map_or(String::new(), |name| format!(" in {name}"));
        let inlined = if index + 1 < scopes.len() { " (inlined)" } else { "" };
        let line = scope.line.as_ref().map_or(String::new(), |line| format!(" at {line}"));
        text += &format!("  {start:16}{function}{inlined}{line}\n");
    }
    text
}
