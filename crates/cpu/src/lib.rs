//! Opposable's processor model and interpreter (internal).
