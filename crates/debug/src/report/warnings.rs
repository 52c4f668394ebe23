//! Prints notices as warnings, with advice on what to do about them.

use std::cell::OnceCell;

use opposable_machine::board::guess::{Guess, guess};
use opposable_machine::{Context, Notice, NoticeKind, Observer, StuckPoll};

use crate::backtrace;
use crate::output;

/// Prints each notice to standard error.
#[derive(Default)]
pub struct Warnings {
    /// Weighing all the parts takes too long to repeat for each warning.
    likely_chip: OnceCell<Option<Guess>>,
}

impl Observer for Warnings {
    fn notice(&mut self, machine: &mut Context, notice: &Notice) {
        warn(machine, notice, &self.likely_chip);
    }
}

fn warn(machine: &Context, notice: &Notice, likely_chip: &OnceCell<Option<Guess>>) {
    output::warning(&notice.kind);
    let help = match &notice.kind {
        NoticeKind::NoFileAccess(_) => return output::help("grant it a directory with --dir"),
        NoticeKind::PathEscapes(_) => {
            return output::help("paths start at --dir, and `..`, absolute paths and links cannot leave it");
        }
        NoticeKind::EnterSent => return output::help("--exact-input turns this off"),
        NoticeKind::CommandRefused(_) | NoticeKind::CommandLineTooLong { .. } => return,
        NoticeKind::NoDevice(address) => {
            let likely = likely_chip.get_or_init(|| guess(machine.image()?).ok());
            Some(no_device_help(machine, *address, likely.as_ref()))
        }
        NoticeKind::StuckPoll(poll) => Some(stuck_poll_help(poll)),
        _ => None,
    };
    if let Some(pc) = notice.pc {
        output::message(format_args!("  at PC {}", backtrace::describe_briefly(machine.image(), pc)));
    }
    if let Some(help) = help {
        output::help(help);
    }
}

/// Names the part that the image seems to be for, if that has a peripheral at `address`.
fn no_device_help(machine: &Context, address: u32, likely: Option<&Guess>) -> String {
    let advice = likely.and_then(|Guess { part, .. }| {
        let there = part.peripherals.iter().find(|it| address.wrapping_sub(it.address) < it.size)?;
        Some(format!(
            "the image seems to be for the {0}, which has {1} there: try --chip {0}",
            part.name, there.name
        ))
    });
    advice.unwrap_or_else(|| {
        if machine.platform.state.has_generated_chip() {
            "this part has no peripheral there; `opposable chips PART` lists those that it has".into()
        } else {
            "name the board with --board, or the chip's registers with --svd".into()
        }
    })
}

/// Advice on which `--set` options would end the loop.
pub(super) fn stuck_poll_help(poll: &StuckPoll) -> String {
    poll.advice().join("\n      ")
}
