//! Tests of the encoding table and of what is derived from it.

#[path = "../../generator/mod.rs"]
mod generator;

mod bad_tables;
mod llvm;
mod manual;
mod patterns;
mod sweep;
mod verdicts;
