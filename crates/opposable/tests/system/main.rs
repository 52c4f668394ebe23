//! The system models: privileged code of the A and R profiles, and Cortex-M firmware.

mod boundaries;
mod classic;
mod conformance;
mod endings;
mod freertos;
mod host;
mod micro;
mod properties;
mod reports;
mod rig;
mod support;
