//! The backup domain: the real-time clocks, the backup registers, and tamper detection.
//!
//! All of it survives a reset of the chip. It is reset by the input `backup_reset`, and takes no stores while
//! `backup_writable` is low. The clock of an RTC is RTCCLK, which may be stopped.

mod alarm;
mod backup;
mod bkp;
mod calendar;
mod calendar_rtc;
mod prescalers;
mod registers;
mod tamp;
mod timekeeper;
mod v1;
mod wakeup;

pub use backup::BackupConfig;
pub use bkp::Bkp;
pub use calendar_rtc::{CalendarRtc, RtcConfig};
pub use tamp::Tamp;
pub use v1::RtcV1;

pub type RtcV2 = CalendarRtc<registers::V2>;
pub type RtcV3 = CalendarRtc<registers::V3>;
