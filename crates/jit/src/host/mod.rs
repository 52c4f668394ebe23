//! What translated code needs of the host: executable memory, a stack, fault handling and its FPU.

mod code_memory;
pub mod float_control;
pub mod frame;
pub mod prelude;
pub mod signals;

pub use code_memory::{CodeMemory, ReturnStack};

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
