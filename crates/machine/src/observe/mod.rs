//! How hooks, recorders and debuggers follow a run. Any number can do so at once.

mod observer;
mod wants;

pub use observer::{Channel, Observer};
pub use wants::Wants;
