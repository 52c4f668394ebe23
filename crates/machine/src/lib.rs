//! Boards, wiring, virtual time, snapshots and the run loop: all that surrounds the processor.
//!
//! A [`Machine`] is a processor, an engine and a [`Platform`]. While it runs, each [`Observer`] is called
//! with a [`Context`], and all that passes to or from the host goes through [`outside::Outside`].
//!
//! This crate is internal to Opposable and may change in any release.

pub mod board;
mod console;
mod context;
mod engine;
mod environment;
mod load;
mod machine;
mod notice;
mod observe;
pub mod outside;
mod platform;
mod polls;
mod rtt;
mod run;
pub mod snapshot;
mod start;
mod state;
mod stop;
pub mod svd;
mod time;
mod turns;
mod wiring;

pub use context::Context;
pub use engine::EngineKind;
pub use environment::semihosting::HeapInfo;
pub use machine::{Machine, Options, SetupError, Unpredictable};
pub use notice::{Notice, NoticeKind};
pub use observe::{Channel, Observer, Wants};
pub use opposable_devices::Master;
pub use platform::Platform;
pub use polls::StuckPoll;
pub use run::{Attached, EngineRun, Limits, Observers, Prober, Unobserved, next_count};
pub use state::State;
pub use stop::{Exit, Stop};
pub use time::{Signal, Tick};
pub use wiring::{ATTACHED_DEVICE, AttachedDevices, Bus};
