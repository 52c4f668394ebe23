//! The back end for x86-64.

mod eflags;
mod emitter;
mod encoder;
mod fields;
mod float_control;
mod links;
mod lower;
mod prelude;
mod registers;
mod signal_context;

pub use eflags::{FlagLayout, HostFlags};
pub use emitter::Emitter;
pub use fields::Constants;
pub use float_control::{FloatControl, enter_floats, leave_floats};
pub use links::{insert_jump, landing_pad, patch};
pub use lower::lower;
pub use prelude::{Prelude, enter, prelude};
pub use signal_context::{interrupted_at, recover};

/// What a guest call takes of the return stack: the address that CALL pushes.
pub const STACK_BYTES_PER_CALL: usize = 8;

/// The first instruction set extension that translations use and the host lacks.
pub fn missing_feature() -> Option<&'static str> {
    let needed = [
        ("AVX", is_x86_feature_detected!("avx")),
        ("BMI1", is_x86_feature_detected!("bmi1")),
        ("BMI2", is_x86_feature_detected!("bmi2")),
        ("LZCNT", is_x86_feature_detected!("lzcnt")),
        ("FMA", is_x86_feature_detected!("fma")),
    ];
    needed.into_iter().find(|(_, present)| !present).map(|(name, _)| name)
}
