//! The line on a terminal that shows how a long run is going.

use std::io::{self, IsTerminal, Write};
use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use opposable_machine::Context;
use opposable_machine::outside::{Captured, NotYet, Outside, Reply, Request, Stream};

const FIRST_DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(500);
const ERASE: &str = "\r\x1b[K";
/// Dim, and not wrapped, since only one row can be erased.
const STYLE: (&str, &str) = ("\x1b[?7l\x1b[2m", "\x1b[0m\x1b[?7h");
const STYLE_WITHOUT_COLOUR: (&str, &str) = ("\x1b[?7l", "\x1b[?7h");

/// What the line and the guest's console know of each other.
#[derive(Default)]
struct Screen {
    is_shown: AtomicBool,
    /// The guest has written part of a line, or waits for one to be typed.
    is_mid_line: AtomicBool,
    /// The guest has written since the line was last due.
    is_busy: AtomicBool,
}

impl Screen {
    fn erase(&self) {
        if self.is_shown.swap(false, Relaxed) {
            let _ = io::stderr().write_all(ERASE.as_bytes());
        }
    }
}

/// It is erased when dropped.
pub struct StatusLine {
    screen: Arc<Screen>,
    due: Instant,
    /// When it was last due, and the instruction count then.
    last: (Instant, u64),
}

impl StatusLine {
    /// If standard error is a terminal, makes a line and has `console` erase it before it writes.
    pub fn share(console: &mut Box<dyn Outside>) -> Option<StatusLine> {
        if !io::stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|name| name == "dumb") {
            return None;
        }
        let (screen, now) = (Arc::new(Screen::default()), Instant::now());
        let shared = std::mem::replace(console, Box::new(Captured::default()));
        *console = Box::new(SharedConsole { console: shared, screen: screen.clone() });
        Some(StatusLine { screen, due: now + FIRST_DELAY, last: (now, 0) })
    }

    pub fn erase(&self) {
        self.screen.erase();
    }

    pub fn update(&mut self, machine: &Context) {
        let (now, count) = (Instant::now(), machine.cpu.count);
        if now < self.due {
            return;
        }
        self.due = now + INTERVAL;
        let (then, count_then) = std::mem::replace(&mut self.last, (now, count));
        let screen = &self.screen;
        if screen.is_busy.swap(false, Relaxed) || screen.is_mid_line.load(Relaxed) || count <= count_then {
            return;
        }
        let speed = (count - count_then) as f64 / (now - then).as_secs_f64() / 1e6;
        let time = machine.platform.state.duration(machine.cpu.cycles()).as_secs_f64();
        let has_colour = crate::output::has_colour(&io::stderr());
        let (start, end) = if has_colour { STYLE } else { STYLE_WITHOUT_COLOUR };
        let count = abbreviated(count);
        let line =
            format!("{ERASE}{start}{count} instructions, {speed:.1} MIPS, {time:.2} s of virtual time{end}");
        screen.is_shown.store(true, Relaxed);
        let _ = io::stderr().write_all(line.as_bytes());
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

struct SharedConsole {
    console: Box<dyn Outside>,
    screen: Arc<Screen>,
}

impl Outside for SharedConsole {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> bool {
        if let Some(&last) = bytes.last() {
            self.screen.erase();
            self.screen.is_mid_line.store(last != b'\n', Relaxed);
            self.screen.is_busy.store(true, Relaxed);
        }
        self.console.write(stream, bytes)
    }

    fn flush(&mut self) -> io::Result<bool> {
        let flushed = self.console.flush();
        self.screen.is_busy.fetch_or(!matches!(flushed, Ok(true)), Relaxed);
        flushed
    }

    fn ask(&mut self, request: Request) -> Result<Reply, NotYet> {
        // The terminal itself echoes a line as it is typed.
        if matches!(request, Request::Input { by_key: false, .. }) {
            self.screen.erase();
            self.screen.is_busy.store(true, Relaxed);
        }
        self.console.ask(request)
    }

    fn idle(&mut self, ticks: u64, clock_hz: NonZeroU32) -> u64 {
        self.console.idle(ticks, clock_hz)
    }
}
