/* The STM32F1's RTC, which is a counter, and its backup registers. Embassy has drivers for the other RTCs. */

#include "support.h"

#ifdef STM32F1

#include <libopencm3/stm32/f1/bkp.h>
#include <libopencm3/stm32/pwr.h>
#include <libopencm3/stm32/rtc.h>

enum { COUNTS_PER_SECOND = 32, FIRST_COUNT = 0xfff0 };

static volatile uint32_t interrupts;

void rtc_isr(void) {
    rtc_clear_flag(RTC_SEC);
    interrupts++;
}

void check_rtc(void) {
    rtc_awake_from_off(RCC_LSE);
    rtc_set_prescale_val(32768 / COUNTS_PER_SECOND - 1);
    rtc_set_counter_val(FIRST_COUNT);
    BKP_DR1 = true_micros() / 1000;
    rtc_clear_flag(RTC_SEC);
    rtc_interrupt_enable(RTC_SEC);
    nvic_enable_irq(NVIC_RTC_IRQ);
    sleep_for(1000);
    EXPECT_NEAR(rtc_get_counter_val(), FIRST_COUNT + COUNTS_PER_SECOND, 1);
    EXPECT_NEAR(interrupts, COUNTS_PER_SECOND, 1);
    rtc_interrupt_disable(RTC_SEC);
}

void check_rtc_has_run_on(void) {
    rcc_periph_clock_enable(RCC_BKP);
    rtc_awake_from_standby();
    uint32_t elapsed_ms = true_micros() / 1000 - BKP_DR1;
    EXPECT_NEAR(rtc_get_counter_val(), FIRST_COUNT + elapsed_ms * COUNTS_PER_SECOND / 1000, 1);
}

#endif
