//! The generated chips, and firmware on real drivers for them.

mod generated;
mod mistakes;
mod self_check;
mod transfers;
