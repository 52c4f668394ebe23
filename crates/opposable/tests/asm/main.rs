//! The assembler, against the manual, GNU as and LLVM.

mod bad_input;
mod cases;
mod command;
mod compilers;
mod debug_info;
mod errors;
mod gnu_syntax;
mod layout;
mod limits;
mod relocations;
mod round_trip;
mod sources;
mod support;
mod targets;
