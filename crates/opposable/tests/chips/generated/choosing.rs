//! `--chip auto`, and images that do not fit their part.

use std::path::{Path, PathBuf};

use opposable::machine::Machine;
use opposable_testkit::{Rng, Run, tool};

use super::{Firmware, SMALL, expect, load, run};

/// RCC, FLASH, GPIOA and USART1 of an F4, in a literal pool and in instructions.
const F4_ADDRESSES: &str = "ldr r0, =0x40023830; ldr r0, =0x40023c00; movw r0, #0x14; movt r0, #0x4002
                            movw r1, #0x1004; movt r1, #0x4001";
/// As for an STM32F401xE: 96 KiB of RAM and 85 interrupts.
const F401: Firmware = Firmware { stack: 0x2001_8000, interrupts: 85, body: F4_ADDRESSES, ..SMALL };

fn converted(image: &Path, format: &str, folder: &Path) -> PathBuf {
    let path = folder.join(format);
    tool("arm-none-eabi-objcopy").args(["-O", format]).arg(image).arg(&path).succeeds();
    path
}

#[test]
fn the_part_is_found_from_an_image_of_any_format() {
    let (image, folder) = (F401.build(), tempfile::tempdir().unwrap());
    let reasons =
        ["85 interrupt vectors", "addresses of 4 of its peripherals", "stack starts where the RAM ends"];
    for path in [converted(&image, "ihex", folder.path()), converted(&image, "binary", folder.path()), image]
    {
        let outcome = run("--chip auto", &path);
        expect(&outcome, 0, &["taking the chip to be the STM32F401VE"]);
        expect(&outcome, 0, &reasons);
    }
}

#[test]
fn a_name_in_the_image_counts() {
    for (text, part) in [("nucleo-l432kc", "STM32L432KC"), ("src/stm32g474xx.c", "STM32G474QE")] {
        let image = Firmware { data: &format!(".asciz \"{text}\""), ..SMALL }.build();
        expect(&run("--chip AUTO", &image), 0, &[part, "it mentions STM32"]);
    }
}

#[test]
fn an_image_that_shows_no_family_is_refused_with_the_candidates() {
    expect(&run("--chip auto", &SMALL.build()), 2, &["does not show which family", "STM32F4", "STM32L4"]);
    expect(
        &run("--chip auto", &Firmware { address: 0, ..SMALL }.build()),
        2,
        &["nothing in it points to an STM32"],
    );
    expect(
        &run("--chip auto", &Firmware { stack: 0x2800_0000, ..SMALL }.build()),
        2,
        &["fits no STM32 part"],
    );
}

#[test]
fn the_library_finds_the_part_too() {
    let builder = Machine::builder().chip("auto");
    assert_eq!(load(&mut builder.load(F401.build()).unwrap(), 0xe004_2000) & 0xfff, 0x433);
    assert!(builder.build().unwrap_err().to_string().contains("from an image"));
}

#[test]
fn random_bytes_never_panic() {
    let mut rng = Rng::new(1);
    for size in [1, 7, 66, 4099] {
        let mut bytes = [0x2000_0400_u32, 0x0800_0041].map(u32::to_le_bytes).concat();
        bytes.extend((0..size).map(|_| rng.next_u32() as u8));
        let loaded = Machine::builder().chip("auto").base(0x0800_0000 + size % 4).load_bytes(bytes);
        assert!(loaded.is_err(), "{size}");
    }
}

#[test]
fn an_image_that_does_not_fit_says_which_part_it_would() {
    expect(
        &run("--chip STM32F401RC", &F401.build()),
        2,
        &["initial stack pointer", "it would fit the STM32F401RD"],
    );
    let large = Firmware { cpu: "cortex-m3", data: ".space 70000", ..SMALL }.build();
    expect(&run("--chip STM32F103C8", &large), 2, &["FLASH at 0x08000000", "it would fit the STM32F103CB"]);
    let wrong_core = Firmware { stack: 0x2000_0400, ..F401 }.build();
    expect(
        &run("--chip STM32L073RZ", &wrong_core),
        125,
        &["that cortex-m0plus lacks; it would fit the STM32F4"],
    );
}

#[test]
fn a_missing_device_names_the_likely_part() {
    let body = format!("{F4_ADDRESSES}; ldr r0, [r1]");
    let outcome = run("", &Firmware { body: &body, ..F401 }.build());
    expect(&outcome, 125, &["which has USART1 there: try --chip STM32F401VE"]);
}

#[test]
fn an_image_starts_from_its_own_table_wherever_that_is() {
    let at = |address| Firmware { address, ..SMALL }.build();
    for address in [0x0800_8000, 0x2000_1000] {
        expect(
            &run("--chip STM32F407VG", &at(address)),
            0,
            &[&format!("its vector table at {address:#010x}")],
        );
    }
    for (part, address) in
        [("F407VG", 0), ("F746ZG", 0x0020_0000), ("F746ZG", 0x0800_0000), ("H743ZI", 0x0800_0000)]
    {
        let outcome = run(&format!("--chip {part}"), &at(address));
        assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""), "{part} at {address:#x}");
    }
}
