//! Backtraces with functions, files and lines.

mod places;
mod saved;
mod text;

use opposable_cpu::Cpu;
use opposable_image::Image;

pub(crate) use places::{Places, describe_briefly};
pub use places::{Scope, SourcePlace};
pub use saved::SavedStack;
pub(crate) use text::describe;

use crate::unwind::{self, CoreRegisters};

/// More frames than this are left out of a [`Backtrace`].
const MAX_FRAMES: usize = 1 << 16;

pub struct Backtrace {
    /// The PC of each frame from the innermost, with its inlined functions and last its own.
    pub frames: Vec<(u32, Vec<Scope>)>,
    /// The backtrace as a fault report prints it.
    pub text: String,
}

impl Backtrace {
    fn new(cpu: &Cpu, image: Option<&Image>, state: CoreRegisters) -> Backtrace {
        let (places, frames) = (Places::new(cpu, image), unwind::backtrace(cpu, image, state, MAX_FRAMES));
        Backtrace {
            text: describe(&places, &frames),
            frames: frames.iter().map(|frame| (frame.pc(), places.scopes(frame.site()))).collect(),
        }
    }
}
