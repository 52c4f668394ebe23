//! The programs of bench/ print what their host builds print.

use opposable_testkit::workloads;

use crate::agreed_outcome;

fn check(name: &str, targets: &[&str]) {
    for target in targets {
        let outcome = agreed_outcome(&workloads::elf(name, target));
        assert_eq!(outcome.status, Some(0), "{target}: {}", outcome.stderr);
        assert_eq!(outcome.text(), workloads::expected(name), "{target}");
    }
}

macro_rules! workloads {
    ($($name:ident: $targets:expr,)*) => {$(
        #[test]
        fn $name() {
            check(stringify!($name), &$targets);
        }
    )*};
}

workloads! {
    hello: ["r5", "m4"],
    zlib: ["r5", "m4"],
    lua: ["r5", "m4"],
    sqlite: ["r5", "m4"],
    signal: ["r5", "m4"],
    dsp: ["r5", "m4"],
    softfloat: ["m0"],
    double: ["r5"],
    unoptimised: ["r5", "m4"],
    longjmp: ["r5", "m4"],
    once: ["r5", "m4"],
}
