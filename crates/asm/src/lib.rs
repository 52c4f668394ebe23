//! Opposable's assembler (internal).
