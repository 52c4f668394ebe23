//! The chips that UF2's family IDs stand for, from the list that Microsoft keeps with the specification.

use crate::bundle::Processor::{self, Like, NotArm, Unknown};

pub(super) const ABSOLUTE: u32 = 0xe48b_ff57;
/// Raspberry Pi's families for data, which goes with a program of another family.
pub(super) const SHARED: [u32; 2] = [ABSOLUTE, 0xe48b_ff58];

const V6M: Processor = Like("cortex-m0plus");
const V7M: Processor = Like("cortex-m3");
const V7EM: Processor = Like("cortex-m4");

const FAMILIES: &[(u32, &str, Processor)] = &[
    (0xe48b_ff56, "RP2040", V6M),
    (0x68ed_2b88, "SAMD21", V6M),
    (0x1851_780a, "SAML21", V6M),
    (0x6478_24b6, "STM32F0", V6M),
    (0x300f_5633, "STM32G0", V6M),
    (0x202e_3a91, "STM32L0", V6M),
    (0x7f83_e793, "KL32L2", V6M),
    (0x5ee2_1072, "STM32F1", V7M),
    (0x5d1a_0a2e, "STM32F2", V7M),
    (0x1e1f_432d, "STM32L1", V7M),
    (0x1b57_745f, "nRF52", V7EM),
    (0x621e_937a, "nRF52833", V7EM),
    (0xada5_2840, "nRF52840", V7EM),
    (0x5511_4460, "SAMD51", V7EM),
    (0x4fb2_d5bd, "i.MX RT10xx", V7EM),
    (0x6b84_6188, "STM32F3", V7EM),
    (0x5775_5a57, "STM32F4", V7EM),
    (0x6d09_22fa, "STM32F407", V7EM),
    (0x8fb0_60fe, "STM32F407VG", V7EM),
    (0x53b8_0f00, "STM32F7", V7EM),
    (0x4c71_240a, "STM32G4", V7EM),
    (0x6db6_6082, "STM32H7", V7EM),
    (0x00ff_6919, "STM32L4", V7EM),
    (0x70d1_6653, "STM32WB", V7EM),
    (0x2146_0ff0, "STM32WL", V7EM),
    // These have ARMv8-M.
    (0xe48b_ff59, "RP2350", Unknown),
    (0xe48b_ff5b, "RP2350, non-secure", Unknown),
    (0x2abc_77ec, "LPC55", Unknown),
    (0x0424_0bdf, "STM32L5", Unknown),
    (0xe48b_ff5a, "RP2350 as RISC-V", NotArm),
    (0x1657_3617, "ATmega32", NotArm),
    (0x5a18_069b, "FX2", NotArm),
    (0x9af0_3e33, "GD32VF103", NotArm),
    (0x7eab_61ed, "ESP8266", NotArm),
    (0x1c5f_21b0, "ESP32", NotArm),
    (0xbfdd_4eee, "ESP32-S2", NotArm),
    (0xc47e_5767, "ESP32-S3", NotArm),
    (0x2b88_d29c, "ESP32-C2", NotArm),
    (0xd42b_a06c, "ESP32-C3", NotArm),
    (0x540d_df62, "ESP32-C6", NotArm),
    (0x3327_26f6, "ESP32-H2", NotArm),
    (0x3d30_8e94, "ESP32-P4", NotArm),
];

pub(super) fn describe(id: u32) -> (String, Processor) {
    match FAMILIES.iter().find(|family| family.0 == id) {
        Some(&(_, name, processor)) => (name.into(), processor),
        None => (format!("family {id:#010x}"), Unknown),
    }
}
