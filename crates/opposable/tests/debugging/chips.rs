//! GDB on a generated chip, whose peripherals go backwards with the processor.

use opposable_testkit::in_repository;
use opposable_testkit::stm32::{PROGRAMS, libopencm3_self_check};

use crate::gdb::debug;

#[test]
fn going_back_undoes_resets_flash_and_dma() {
    let board = in_repository(PROGRAMS).join("board.toml");
    let options = format!("--chip stm32f103rb --board {}", board.display());
    // A word of flash, the count of the DMA channel that USART1 sends by, and the watchdog's flag in RCC_CSR.
    let show =
        r#"printf "[%x %d %d]\n", *(unsigned *)0x0800c004, *(int *)0x40020048, *(int *)0x40021024 >> 29 & 1"#;
    let script = format!(
        "break main\ncontinue\ncontinue\n{show}\ndelete
        break erase\nreverse-continue\n{show}\ndelete
        break usart3_isr if peer.count == 20\nreverse-continue\n{show}\ndelete
        break check_flash_is_kept\ncontinue\n{show}\ndelete\ncontinue"
    );
    // Of the 60 bytes, 20 have been read, one is in its stop bit, and one waits in the data register.
    let phrases =
        ["[9abcdef0 0 1]", "[12345678 0 0]", "[ffffffff 38 0]", "[9abcdef0 0 0]", "exited normally"];
    let outcome = debug(&options, &libopencm3_self_check("stm32f103rb"), "back\n", &script, &phrases);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    assert_eq!(outcome.text().matches("> BACK\n").count(), 1, "{}", outcome.text());
}
