//! Opposable's processor model and interpreter (internal).

pub mod float;
