//! The processor and floating-point unit that `disasm --source` names in its directives.

use opposable_isa::{Core, Features};

/// Together these have every instruction: the second has those of the M profile, and the first all others.
const FALLBACKS: [&str; 2] = ["cortex-a15", "cortex-m7"];

/// A processor that has `needs`: the `preferred` one if it does.
pub fn choose(preferred: Core, needs: Features) -> Option<Core> {
    let with_every_fpu = |core: Core| Core { features: core.features | Features::FPU, ..core };
    let fallbacks = FALLBACKS.into_iter().filter_map(Core::by_name).map(with_every_fpu);
    let preferred = (preferred != Core::ANY).then_some(preferred);
    preferred.into_iter().chain(fallbacks).find(|core| core.has(needs))
}

/// GNU's name for a floating-point unit that has all of `features`.
pub fn fpu_name(features: Features) -> Option<&'static str> {
    let (double, all_registers) =
        (features.contains(Features::VFP_DOUBLE), features.contains(Features::VFP_D32));
    let by_size = |[single, half_bank, full_bank]: [&'static str; 3]| match (double, all_registers) {
        (false, _) => single,
        (true, false) => half_bank,
        (true, true) => full_bank,
    };
    let versions = [
        (Features::FP5, ["fpv5-sp-d16", "fpv5-d16", "fp-armv8"]),
        (Features::VFP4, ["fpv4-sp-d16", "vfpv4-d16", "vfpv4"]),
        (Features::VFP_HALF, ["vfpv3xd-fp16", "vfpv3-d16-fp16", "vfpv3-fp16"]),
        (Features::VFP3, ["vfpv3xd", "vfpv3-d16", "vfpv3"]),
        (Features::VFP2, ["vfpv2"; 3]),
    ];
    versions.into_iter().find(|(feature, _)| features.contains(*feature)).map(|(_, names)| by_size(names))
}
