//! The line on a terminal that shows how a long run is going.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use opposable_machine::{Channel, Context, Notice, Observer, Wants};

const FIRST_DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(500);
const ERASE: &str = "\r\x1b[K";
/// The escape sequences around the line. They dim it, and turn wrapping off, since only one row can be erased.
const STYLE: (&str, &str) = ("\x1b[?7l\x1b[2m", "\x1b[0m\x1b[?7h");
const STYLE_WITHOUT_COLOUR: (&str, &str) = ("\x1b[?7l", "\x1b[?7h");

/// The observer that draws the line. The line is erased before the guest's output and before warnings, and on drop.
pub struct StatusLine {
    is_shown: bool,
    /// The guest has written part of a line.
    is_mid_line: bool,
    /// The guest has used the terminal since the line was last due.
    is_busy: bool,
    due: Instant,
    /// When it was last due, and the instruction count then.
    last: (Instant, u64),
}

impl StatusLine {
    /// Returns `None` unless standard error is a terminal that can erase a line.
    pub fn new() -> Option<StatusLine> {
        if !io::stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|name| name == "dumb") {
            return None;
        }
        let now = Instant::now();
        Some(StatusLine {
            is_shown: false,
            is_mid_line: false,
            is_busy: false,
            due: now + FIRST_DELAY,
            last: (now, 0),
        })
    }

    fn erase(&mut self) {
        if std::mem::take(&mut self.is_shown) {
            let _ = io::stderr().write_all(ERASE.as_bytes());
        }
    }

    fn update(&mut self, machine: &Context) {
        let (now, count) = (Instant::now(), machine.cpu.count);
        if now < self.due {
            return;
        }
        self.due = now + INTERVAL;
        let (then, count_then) = std::mem::replace(&mut self.last, (now, count));
        if std::mem::take(&mut self.is_busy) || self.is_mid_line || count <= count_then {
            return;
        }
        let speed = (count - count_then) as f64 / (now - then).as_secs_f64() / 1e6;
        let time = machine.platform.state.duration(machine.ticks()).as_secs_f64();
        let has_colour = crate::output::has_colour(&io::stderr());
        let (start, end) = if has_colour { STYLE } else { STYLE_WITHOUT_COLOUR };
        let count = abbreviated(count);
        let line =
            format!("{ERASE}{start}{count} instructions, {speed:.1} MIPS, {time:.2} s of virtual time{end}");
        self.is_shown = true;
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

impl Observer for StatusLine {
    fn wants(&mut self, wants: &mut Wants) {
        wants.output();
    }

    fn output(&mut self, machine: &mut Context, channel: Channel, bytes: &[u8]) {
        if let Some(&last) = bytes.last().filter(|_| machine.stream_of(channel).is_some()) {
            self.erase();
            self.is_mid_line = last != b'\n';
            self.is_busy = true;
        }
    }

    fn pause(&mut self, machine: &mut Context) {
        // The terminal itself echoes a line as it is typed.
        if machine.platform.awaits_line {
            self.erase();
            self.is_busy = true;
        }
        self.update(machine);
    }

    fn notice(&mut self, _: &mut Context, _: &Notice) {
        self.erase();
    }
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        self.erase();
    }
}

fn abbreviated(count: u64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M")];
    match units.into_iter().find(|(size, _)| count as f64 >= *size) {
        Some((size, unit)) => format!("{:.2} {unit}", count as f64 / size),
        None => count.to_string(),
    }
}
