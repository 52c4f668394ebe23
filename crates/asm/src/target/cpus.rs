//! The processors that code is assembled for but that Opposable does not model.

/// An architecture with extensions, and the names that GNU as and GCC give its processors. A floating-point unit among
/// the extensions is one that they can have.
#[rustfmt::skip]
pub(super) const OTHER_CPUS: &[(&str, &[&str])] = &[
    ("armv4", &[
        "arm8", "arm810", "fa526", "fa626",
        "strongarm", "strongarm1", "strongarm110", "strongarm1100", "strongarm1110",
    ]),
    ("armv4t", &[
        "arm7t", "arm7tdmi", "arm7tdmi-s", "arm710t", "arm720t", "arm740t",
        "arm9", "arm9tdmi", "arm920t", "arm922t", "arm940t",
    ]),
    ("armv5t", &["arm10t", "arm10tdmi", "arm1020t"]),
    ("armv5texp", &["arm9e-r0", "arm946e-r0", "arm966e-r0"]),
    ("armv5te", &[
        "arm9e", "arm946e-s", "arm966e-s", "arm968e-s", "arm10e", "arm1020e", "arm1022e",
        "fa606te", "fa616te", "fa626te", "fa726te", "fmp626", "xscale", "i80200",
    ]),
    ("iwmmxt", &["iwmmxt"]),
    ("iwmmxt2", &["iwmmxt2"]),
    ("armv5tej+fp", &["arm926ej-s", "arm1026ej-s"]),
    ("armv6", &["arm1136j-s"]),
    ("armv6+fp", &["arm1136jf-s"]),
    ("armv6k", &["mpcorenovfp"]),
    ("armv6k+fp", &["mpcore"]),
    ("armv6kz", &["arm1176jz-s"]),
    ("armv6kz+fp", &["arm1176jzf-s"]),
    ("armv6t2+fp", &["arm1156t2f-s"]),
    ("armv6s-m", &[
        "cortex-m1", "sc000",
        "cortex-m0.small-multiply", "cortex-m0plus.small-multiply", "cortex-m1.small-multiply",
    ]),
    ("armv7-m", &["sc300"]),
    ("armv7-r+fp", &["cortex-r4f"]),
    ("armv7-r+idiv+vfpv3-d16-fp16", &["cortex-r7", "cortex-r8"]),
    ("armv7-a+fp", &["generic-armv7-a"]),
    ("armv7-a+mp+sec+fp", &["marvell-pj4", "marvell-whitney"]),
    ("armv7-a+mp+sec+vfpv4", &["cortex-a5"]),
    ("armv7ve+vfpv4", &["cortex-a12", "cortex-a17"]),
];

/// The usual name of a processor that has several.
pub(super) fn usual_name(name: &str) -> &str {
    match name {
        "arm920" | "ep9312" => "arm920t",
        "arm926ej" | "arm926ejs" => "arm926ej-s",
        "arm946e" => "arm946e-s",
        "arm966e" => "arm966e-s",
        "arm1020" => "arm1020e",
        "arm1026ejs" => "arm1026ej-s",
        "arm1136js" => "arm1136j-s",
        "arm1136jfs" => "arm1136jf-s",
        _ => name,
    }
}

/// What `Tag_CPU_name` calls a processor.
pub(super) fn title(name: &str) -> String {
    match name {
        "mpcore" | "mpcorenovfp" => "MPCore".to_owned(),
        _ => name.to_ascii_uppercase().replace("CORTEX", "Cortex").replace("PLUS", "+"),
    }
}
