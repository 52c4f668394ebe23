//! Opposable's translator from Thumb-2 and ARM to x86-64 (internal).
