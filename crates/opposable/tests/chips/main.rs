//! The generated chips, and firmware on real drivers for them.

mod mistakes;
mod self_check;
mod transfers;
