//! Turns the chosen part into a `cfg` for its family, such as `f4`, and one for each trait that families share.

use std::env;

const FAMILIES: &str = "c0 f0 f1 f2 f3 f4 f7 g0 g4 h7 l0 l1 l4";
const TRAITS: [(&str, &str); 8] = [
    ("has_can", "f0 f1 f2 f3 f4 f7 l4"),
    ("has_rng", "f2 f4 f7 g4 h7 l0 l4"),
    ("has_dma_streams", "f2 f4 f7 h7"),
    ("has_fixed_crc", "f1 f2 f4 l1"),
    ("is_armv6m", "c0 f0 g0 l0"),
    ("adc_by_interrupt", "f0 f1 f3 l0 l1"),
    ("adc_by_dma", "c0 g0 g4 h7 l4"),
    ("flash_erases_to_zero", "l0 l1"),
];

fn main() {
    let features = env::var("CARGO_CFG_FEATURE").unwrap_or_default();
    let family = features.get(5..7).expect("choose a part, as with `--features stm32f407vg`");
    let families = FAMILIES.split(' ').map(|family| (family, family));
    for (name, members) in families.chain(TRAITS) {
        println!("cargo::rustc-check-cfg=cfg({name})");
        if members.contains(family) {
            println!("cargo::rustc-cfg={name}");
        }
    }
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rerun-if-changed=build.rs");
}
