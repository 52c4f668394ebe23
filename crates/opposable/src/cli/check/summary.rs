//! The counts and warnings that `check` prints after each file.

use opposable_debug::output;

/// What was seen in one file.
#[derive(Default)]
pub struct Summary {
    pub instructions: usize,
    pub unsupported: usize,
    pub findings: usize,
    pub only_reachable_code: bool,
    /// Objects that hold GCC's intermediate code in place of instructions.
    pub uncompiled: usize,
}

impl Summary {
    pub fn print(&self, file: &str) {
        if self.only_reachable_code {
            output::note(format_args!(
                "{file} has no mapping symbols, so only the code that branches are seen to reach was checked"
            ));
        }
        if self.unsupported != 0 {
            output::warning(format_args!(
                "{file}: {} could not be checked: Advanced SIMD, ThumbEE, virtualization and ARMv8 \
                 are not supported",
                count(self.unsupported, "instruction")
            ));
        }
        if self.uncompiled != 0 {
            output::warning(format_args!(
                "{file}: {} could not be checked: -flto makes no instructions until the program is linked",
                count(self.uncompiled, "object")
            ));
        } else if self.instructions + self.unsupported == 0 {
            output::warning(format_args!("{file}: no code was found, so nothing was checked"));
        }
        let (findings, instructions) =
            (count(self.findings, "finding"), count(self.instructions, "instruction"));
        output::message(format_args!("{file}: {findings} in {instructions}"));
    }
}

fn count(number: usize, noun: &str) -> String {
    match number {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{number} {noun}s"),
    }
}
