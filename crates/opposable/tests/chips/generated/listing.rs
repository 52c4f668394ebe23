use opposable_testkit::Run;
use serde_json::{Value, json};

use super::{expect, opposable};

fn chips(words: &[&str]) -> String {
    opposable().arg("chips").args(words).succeeds().text()
}

fn has_line(text: &str, words: &str) -> bool {
    text.lines().any(|line| line.split_whitespace().eq(words.split_whitespace()))
}

#[test]
fn the_list_has_every_part_or_those_that_match() {
    let all = chips(&[]);
    assert!(all.lines().count() > 1200);
    assert!(has_line(&all, "STM32F103C8 cortex-m3 no FPU 64 KiB flash 20 KiB RAM"));
    assert!(has_line(&all, "STM32F407VG cortex-m4 single FPU 1024 KiB flash 192 KiB RAM"));
    assert_eq!(chips(&["f407"]).lines().count(), 6);
    let name = |line| serde_json::from_str::<Value>(line).unwrap()["name"].clone();
    let listed = chips(&["f407?g", "--json"]);
    assert_eq!(Vec::from_iter(listed.lines().map(name)), ["STM32F407IG", "STM32F407VG", "STM32F407ZG"]);
}

#[test]
fn one_part_is_described_with_what_is_modelled() {
    let text = chips(&["stm32f407vgt6"]);
    for line in [
        "CCMRAM 0x10000000 64 KiB ram",
        "(alias) 0x00000000 1024 KiB shows 0x08000000",
        "SDIO 0x40012c00 only stores",
    ] {
        assert!(has_line(&text, line), "no `{line}` in:\n{text}");
    }
    let part: Value = serde_json::from_str(&chips(&["STM32F407VG", "--json"])).unwrap();
    assert_eq!((&part["device_id"], &part["flash"]), (&json!(0x413), &json!(1 << 20)));
    let peripheral =
        |name| part["peripherals"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap();
    assert_eq!(peripheral("USART2")["address"], 0x4000_4400);
    assert!(peripheral("USART2")["model"].as_str().unwrap().starts_with("stm32/usart"));
    assert_eq!(peripheral("SDIO")["model"], Value::Null);
}

#[test]
fn an_unknown_part_is_an_error_with_advice() {
    let outcome = |name| opposable().args(["chips", name]).outcome();
    expect(&outcome("STM32F407VH"), 2, &["the nearest are STM32F407VE, STM32F407VG"]);
    expect(&outcome("STM32WB55RG"), 2, &["the STM32WB family is not modelled"]);
}
