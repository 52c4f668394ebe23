//! Instructions as they are written. Each kind of operand converts both ways between its bits and an [`Arg`],
//! so that the printer and the encoder cannot disagree.

mod arg;
mod field;
mod form;
mod memory;
mod names;
mod number;
mod print;
mod problem;
mod slot;

pub use arg::{Arg, MemoryOffset};
pub(crate) use field::Bits;
pub use field::Field;
pub use form::{FlagSetting, Form, Request, forms};
pub use memory::{MemorySlot, OffsetSlot, ShiftSlot};
pub use names::Names;
pub use number::{Distance, Number, Sign};
pub use problem::{EncodeError, Problem, Span};
pub use slot::{List, Slot, SlotClass};
