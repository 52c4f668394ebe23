//! `opposable cpus`.

use std::io::Write;

use opposable_isa::{Core, Features};

use super::{Outcome, status};
use opposable_debug::output;

pub(super) fn list() -> Outcome {
    let mut out = output::stdout();
    for core in Core::ALL {
        let versions = [(Features::FP5, "FPv5"), (Features::VFP4, "VFPv4"), (Features::VFP3, "VFPv3")];
        let version =
            versions.iter().find(|(feature, _)| core.has(*feature)).map_or("VFPv2", |found| found.1);
        let precision = if core.has(Features::VFP_DOUBLE) { "" } else { ", single precision" };
        let fpu = if core.has(Features::VFP2) { format!("{version}{precision}") } else { "no FPU".into() };
        writeln!(out, "{:15}{fpu}", core.name)?;
    }
    out.flush()?;
    Ok(status::SUCCESS)
}
