use opposable_chips::stm32;

use crate::part;

#[test]
fn a_name_may_have_any_case_and_any_ordering_suffix() {
    for (given, meant) in [
        ("STM32F407VGT6", "STM32F407VG"),
        ("stm32f407vgtx", "STM32F407VG"),
        ("f407vg", "STM32F407VG"),
        ("STM32G071RBT6TR", "STM32G071RB"),
        ("STM32H745ZI", "STM32H745ZI"),
        ("stm32h745zi-cm7", "STM32H745ZI"),
        ("STM32H7A3ZITxQ", "STM32H7A3ZI"),
        ("STM32L151C8T6", "STM32L151C8"),
        ("STM32L151C8-A", "STM32L151C8-A"),
        ("STM32L151C8T6A", "STM32L151C8-A"),
        ("STM32L151C8TxA", "STM32L151C8-A"),
        ("STM32L151VDTx", "STM32L151VD"),
        ("STM32L151VDT6X", "STM32L151VD-X"),
    ] {
        assert_eq!(part(given).name, meant, "{given}");
    }
    assert!(stm32::names().all(|name| part(name).name == name));
}

#[test]
fn an_unknown_name_gets_advice() {
    for (given, advice) in [
        ("STM32F470VG", "the nearest are STM32F479VG, STM32F407VG"),
        ("STM32F407VH", "the nearest are STM32F407VE, STM32F407VG"),
        ("STM32F407", "not a whole part number; give one such as STM32F407IE"),
        ("STM32F103xB", "STM32F103CB, STM32F103RB"),
        ("STM32U575ZI", "the STM32U5 family is not modelled"),
        ("stm32wba52cg", "the STM32WBA family is not modelled"),
        ("STM32H745ZI-CM4", "only the Cortex-M7"),
        ("RP2040", "`opposable chips` lists the parts"),
        ("", "`opposable chips` lists the parts"),
        ("STM32F40é\n", "there is no part `STM32F40é\\n`"),
    ] {
        let error = stm32::find(given).unwrap_err();
        assert!(error.contains(advice), "{given}: {error}");
    }
}

#[test]
fn a_pattern_may_have_wildcards() {
    assert_eq!(stm32::matching("f407?g"), ["STM32F407IG", "STM32F407VG", "STM32F407ZG"]);
    assert_eq!(stm32::matching("F407xG"), stm32::matching("f407*g"));
    assert_eq!(stm32::matching("*").len(), stm32::names().count());
}
