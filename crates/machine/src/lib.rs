//! Images, boards, devices, virtual time and semihosting: all that surrounds the processor.
//!
//! A [`Machine`] is a processor, an engine and a [`Platform`]. While it runs, an [`Observer`] is called
//! with a [`Context`], and all that passes to or from the host goes through [`outside::Outside`].
//!
//! This crate is internal to Opposable and may change in any release.

pub mod board;
mod bus;
pub mod chip;
mod console;
mod context;
mod devices;
mod engine;
mod events;
mod load;
mod machine;
mod notice;
mod observer;
pub mod outside;
mod platform;
mod polls;
mod rtt;
mod run;
mod semihosting;
pub mod snapshot;
mod stint;
mod stop;

pub use context::Context;
pub use engine::EngineKind;
pub use events::Signal;
pub use machine::{Machine, Options, SetupError, Unpredictable};
pub use notice::{Notice, NoticeKind};
pub use observer::{FIRST_OBSERVER_DEVICE, Observer, Unobserved};
pub use platform::{Platform, State};
pub use polls::StuckPoll;
pub use run::{Limits, next_count};
pub use semihosting::HeapInfo;
pub use stint::{EngineRun, Prober};
pub use stop::{Exit, Stop};
