//! Stop and Standby on STM32 chips, with the processor, RCC, PWR and the pins all taking part.

use opposable_machine::Stop;
use opposable_machine::board::Board;

use crate::running::{PLENTY, Running, firmware, on_every_engine};

const MILLISECOND: u64 = 1_000_000;

const SLEEPING: &str = r#"
#define SCR REGISTER(0xe000ed10)
static void sleep_deeply(void) {
    SCR = 4;
    __asm__ volatile("sev; wfe; wfe" ::: "memory");
}
"#;

/// Runs `source` to its end on a chip with a button on each pin that is pressed once, and returns the milliseconds
/// that it took.
#[track_caller]
fn milliseconds(chip: &str, presses: &[(&str, u32)], source: &str) -> u64 {
    let mut board = format!("version = 3\nchip = '{chip}'\n");
    for (pin, at_ms) in presses {
        board += &format!(
            "[[part]]\nname = 'ON_{pin}'\nmodel = 'button'\n\
             config = {{ pressed_level = 'high', presses = [{{ at_ms = {at_ms}, for_ms = 10 }}] }}\n\
             [[wire]]\nfrom = 'ON_{pin}.out'\nto = '{pin}'\n"
        );
    }
    let image = firmware(&format!("{SLEEPING}#line 1\n{source}"));
    on_every_engine(&Board::parse(&board).unwrap(), &image, |machine| machine.passes()).ticks() / MILLISECOND
}

#[test]
fn stop_halts_the_timers_until_an_exti_event_and_ends_on_hsi() {
    // RM0090.
    let source = "
        #define RCC_CR REGISTER(0x40023800)
        #define RCC_CFGR REGISTER(0x40023808)
        #define RCC_APB1ENR REGISTER(0x40023840)
        #define FLASH_ACR REGISTER(0x40023c00)
        #define EXTI_EMR REGISTER(0x40013c04)
        #define EXTI_RTSR REGISTER(0x40013c08)
        #define TIM2_CR1 REGISTER(0x40000000)
        #define TIM2_CNT REGISTER(0x40000024)
        int main(void) {
            FLASH_ACR = 3;
            RCC_CR |= 1 << 24;
            RCC_CFGR = 2;
            while ((RCC_CFGR & 0xc) != 8) {}
            RCC_APB1ENR = 1;
            EXTI_EMR = EXTI_RTSR = TIM2_CR1 = 1;
            sleep_deeply();
            CHECK(TIM2_CNT < 100);
            CHECK(RCC_CFGR == 0 && RCC_CR == 0x83);
            while (TIM2_CNT < 5 * 16000) {}
            return 0;
        }";
    assert_eq!(milliseconds("STM32F407VG", &[("PA0", 100)], source), 105);
}

#[test]
fn a_wake_up_pin_ends_standby_with_a_reset_but_an_exti_event_does_not() {
    // RM0351. The wake-up pin is left in analogue mode.
    let source = "
        #define RCC_AHB2ENR REGISTER(0x4002104c)
        #define RCC_APB1ENR1 REGISTER(0x40021058)
        #define RCC_CSR REGISTER(0x40021094)
        #define PWR_CR1 REGISTER(0x40007000)
        #define PWR_CR3 REGISTER(0x40007008)
        #define PWR_SR1 REGISTER(0x40007010)
        #define GPIOA_MODER REGISTER(0x48000000)
        #define EXTI_EMR REGISTER(0x40010404)
        #define EXTI_RTSR REGISTER(0x40010408)
        int main(void) {
            RCC_APB1ENR1 = 1 << 28;
            if (PWR_SR1) {
                CHECK(PWR_SR1 == 0x102 && RCC_CSR >> 24 == 0);
                return 0;
            }
            RCC_CSR |= 1 << 23;
            RCC_AHB2ENR = 1;
            GPIOA_MODER &= ~0xc;
            EXTI_EMR = EXTI_RTSR = 2;
            PWR_CR3 = 2;
            PWR_CR1 |= 3;
            sleep_deeply();
            return __LINE__;
        }";
    assert_eq!(milliseconds("STM32L476RG", &[("PA1", 50), ("PC13", 100)], source), 100);
}

#[test]
fn the_watchdog_runs_on_in_standby() {
    // RM0008: 1000 counts of LSI over 4, at 40 kHz.
    let source = "
        #define RCC_APB1ENR REGISTER(0x4002101c)
        #define RCC_CSR REGISTER(0x40021024)
        #define PWR_CR REGISTER(0x40007000)
        #define PWR_CSR REGISTER(0x40007004)
        #define IWDG_KR REGISTER(0x40003000)
        #define IWDG_RLR REGISTER(0x40003008)
        #define IWDG_SR REGISTER(0x4000300c)
        int main(void) {
            RCC_APB1ENR = 1 << 28;
            if (PWR_CSR) {
                CHECK(PWR_CSR == 2 && RCC_CSR >> 24 == 0x2c);
                return 0;
            }
            IWDG_KR = 0xcccc;
            IWDG_KR = 0x5555;
            IWDG_RLR = 999;
            while (IWDG_SR) {}
            IWDG_KR = 0xaaaa;
            PWR_CR = 2;
            sleep_deeply();
            return __LINE__;
        }";
    assert_eq!(milliseconds("STM32F103C8", &[], source), 100);
}

#[test]
fn an_option_byte_turns_stop_into_a_reset() {
    // RM0090: nRST_STOP, and LPWRRSTF.
    let source = "
        #define RCC_CSR REGISTER(0x40023874)
        #define FLASH_OPTKEYR REGISTER(0x40023c08)
        #define FLASH_SR REGISTER(0x40023c0c)
        #define FLASH_OPTCR REGISTER(0x40023c14)
        int main(void) {
            if (RCC_CSR >> 31) return 0;
            if (FLASH_OPTCR & 1 << 6) {
                FLASH_OPTKEYR = 0x08192a3b;
                FLASH_OPTKEYR = 0x4c5d6e7f;
                FLASH_OPTCR = (FLASH_OPTCR & ~(1 << 6)) | 2;
                while (FLASH_SR & 1 << 16) {}
                AIRCR = SYSRESETREQ;
            }
            sleep_deeply();
            return __LINE__;
        }";
    milliseconds("STM32F407VG", &[], source);
}

#[test]
fn the_option_bytes_of_the_factory_allow_stop() {
    let source = "int main(void) { CHECK(++REGISTER(0x20000000) == 1); sleep_deeply(); return 1; }";
    let image = firmware(&format!("{SLEEPING}{source}"));
    // The firmware needs at least a Cortex-M3, and flash that shows at address 0.
    let chips = ["F103RB", "F207ZG", "F303VC", "G474RE", "L152RE", "L476RG"];
    for chip in chips {
        let board = Board::parse(&format!("version = 3\nchip = 'STM32{chip}'")).unwrap();
        on_every_engine(&board, &image, |machine| {
            assert!(matches!(machine.run_for(PLENTY), Stop::DeadSleep), "{chip}")
        });
    }
}
