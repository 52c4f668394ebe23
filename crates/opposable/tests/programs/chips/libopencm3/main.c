/* Checks a chip through libopencm3's drivers, on the board of ../board.toml.
 *
 * It prints a line for each check by semihosting, and exits with 0 if all have passed. It starts four times: at
 * power-on, after each of the two watchdogs, and out of Standby. */

#include "support.h"

/* The test stops here: twice to measure the clock, and then as each check begins. */
__attribute__((noipa)) void mark(void) {
}

static void spin_to_mark(uint32_t length_ms) {
    uint32_t end = milliseconds + length_ms;
    while (milliseconds < end)
        ;
    mark();
}

static void check(const char *name, void (*steps)(void)) {
    unsigned earlier = failures;
    mark();
    steps();
    print("%s: %s\n", name, failures == earlier ? "ok" : "FAILED");
}

static void first_start(void) {
    print("core clock: %lu Hz\n", rcc_ahb_frequency);
    spin_to_mark(1);
    spin_to_mark(5);
    check("timer against SysTick", check_timer_against_systick);
    check("PWM into input capture", check_pwm_input);
    check("EXTI", check_exti);
    check("Stop", check_stop);
    check("console", check_console);
    check("UART by DMA and by interrupt", check_uart_pair);
    check("DMA between memories", check_memory_copy);
    check("SPI", check_spi);
    check("I2C", check_i2c);
    check("ADC", check_adc);
    check("CRC", check_crc);
#ifdef STM32F1
    check("RTC", check_rtc);
#endif
    check("flash", check_flash);
}

int main(void) {
    uint32_t reset_flags = RCC_CSR;
    RCC_CSR |= RCC_CSR_RMVF;
    run_at_full_speed();
    start_systick();
    rcc_periph_clock_enable(RCC_GPIOA);
    rcc_periph_clock_enable(RCC_GPIOB);
    rcc_periph_clock_enable(RCC_GPIOC);

    void (*restart)(void);
    if (was_in_standby()) {
        check("Standby", check_standby);
#ifdef STM32F1
        check("RTC after Standby", check_rtc_has_run_on);
#endif
        finish();
    } else if (reset_flags & RCC_CSR_WWDGRSTF) {
        check("window watchdog reset", check_wwdg_reset);
        restart = enter_standby;
    } else if (reset_flags & RCC_CSR_IWDGRSTF) {
        check("watchdog reset", check_iwdg_reset);
        check("flash after the reset", check_flash_is_kept);
        restart = starve_wwdg;
    } else {
        first_start();
        restart = starve_iwdg;
    }
    if (failures == 0) {
        restart();
        EXPECT(!"the chip has restarted");
    }
    finish();
}
