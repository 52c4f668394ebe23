//! The seam between the translator and the host's instruction set.
//!
//! A back end supplies the items that are exported here, and all else in it is private. So no other module can
//! name a host register, operand or encoding. `docs/translator.md` says what each item has to do.

#[cfg(target_arch = "x86_64")]
mod x64;
#[cfg(target_arch = "x86_64")]
use x64 as native;

// Making code, and linking it.
pub use native::{Emitter, Prelude, insert_jump, landing_pad, lower, patch, prelude};
// Running it.
pub use native::{FloatControl, STACK_BYTES_PER_CALL, enter, enter_floats, leave_floats, missing_feature};
// Faults in it.
pub use native::{interrupted_at, recover};
// Values that the rest of the translator only stores. Those in the frame must be valid as all zeros.
pub use native::{Constants, FlagLayout, HostFlags};

use crate::place::Place;
use crate::records::{Entry, Link};

/// What lowering needs to know of the cache.
#[derive(Clone, Copy)]
pub struct Options {
    pub prelude: Prelude,
    /// The mode's row of the lookup table.
    pub lookup_row: usize,
    /// How often an entry is used before it is optimised.
    pub optimise_after: u32,
}

/// How a translation is tied to others.
#[derive(Default)]
pub struct Connections {
    pub entries: Vec<(Place, Entry)>,
    pub links: Vec<(Place, Link)>,
    pub floats: FloatUse,
}

/// When translated code needs the host set up for the guest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum FloatUse {
    #[default]
    Never,
    /// Probed code sets it up itself, and a probe undoes that, so that most probes have nothing to undo.
    OnDemand,
    Throughout,
}
