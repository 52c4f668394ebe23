//! Reports, the true time and the exit status, by semihosting.

use core::arch::asm;
use core::fmt::{self, Write};
use core::panic::{Location, PanicInfo};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cortex_m_rt::{ExceptionFrame, exception};

const SYS_WRITEC: u32 = 0x03;
const SYS_EXIT_EXTENDED: u32 = 0x20;
const SYS_ELAPSED: u32 = 0x30;
const SYS_TICKFREQ: u32 = 0x31;
const APPLICATION_EXIT: u32 = 0x20026;

static FAILURES: AtomicU32 = AtomicU32::new(0);

macro_rules! println {
    ($($text:tt)*) => { $crate::host::print_line(format_args!($($text)*)) };
}

/// Like `assert!`, but the firmware goes on, so that one run shows every failure.
macro_rules! expect {
    ($condition:expr, $($text:tt)*) => {
        if !$condition {
            $crate::host::fail(format_args!($($text)*));
        }
    };
}

macro_rules! expect_eq {
    ($found:expr, $expected:expr) => {
        match (&$found, &$expected) {
            (found, expected) => expect!(found == expected, "found {found:x?}, expected {expected:x?}"),
        }
    };
}

#[track_caller]
pub fn expect_near(found: u32, expected: u32, tolerance: u32) {
    if found.abs_diff(expected) > tolerance {
        fail(format_args!("found {found}, expected {expected} within {tolerance}"));
    }
}

#[track_caller]
pub fn fail(cause: fmt::Arguments) {
    FAILURES.store(failures() + 1, Relaxed);
    println!("  {}: {cause}", Location::caller());
}

pub fn failures() -> u32 {
    FAILURES.load(Relaxed)
}

pub fn print_line(text: fmt::Arguments) {
    struct Output;
    impl Write for Output {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            for mut byte in text.bytes() {
                call(SYS_WRITEC, &raw mut byte);
            }
            Ok(())
        }
    }
    let _ = writeln!(Output, "{text}");
}

/// Virtual time since the power came on. None of the chip's clocks has a part in it.
pub fn micros() -> u32 {
    let mut ticks = 0u64;
    call(SYS_ELAPSED, &raw mut ticks);
    let hz = call(SYS_TICKFREQ, core::ptr::null_mut::<u8>());
    (ticks / u64::from(hz / 1_000_000)) as u32
}

/// The test stops here: twice to measure the clock, and then as each check begins.
#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn mark() {
    cortex_m::asm::nop();
}

/// The status is the number of failures.
pub fn exit() -> ! {
    loop {
        call(SYS_EXIT_EXTENDED, &mut [APPLICATION_EXIT, failures()]);
    }
}

/// A reset would forget the failures.
pub fn exit_if_failed() {
    if failures() > 0 {
        exit();
    }
}

fn call<T>(operation: u32, argument: *mut T) -> u32 {
    let result;
    // SAFETY: each caller's argument has the layout that its operation needs.
    unsafe { asm!("bkpt 0xab", inout("r0") operation => result, in("r1") argument, options(nostack)) };
    result
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    fail(format_args!("{info}"));
    exit()
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    panic!("a fault at {:#x}", frame.pc())
}

#[exception]
unsafe fn DefaultHandler(irq: i16) {
    panic!("interrupt {irq} has no handler")
}
