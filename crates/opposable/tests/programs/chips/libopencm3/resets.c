/* Three ways to start again: the two watchdogs, and Standby. */

#include "support.h"
#include <libopencm3/cm3/scb.h>
#include <libopencm3/stm32/iwdg.h>
#include <libopencm3/stm32/pwr.h>
#include <libopencm3/stm32/wwdg.h>

/* The typical rates in the data sheets. The library takes it for 32 kHz everywhere. */
#if defined(STM32F0) || defined(STM32F1)
enum { LSI_KHZ = 40 };
#elif defined(STM32L1)
enum { LSI_KHZ = 37 };
#else
enum { LSI_KHZ = 32 };
#endif

#if defined(STM32F4)
#define wwdg_isr nvic_wwdg_isr
#elif defined(STM32L4)
/* APB1ENR1.WWDGEN, which the library lacks. */
#define RCC_WWDG _REG_BIT(0x58, 11)
#endif

/* The RAM after the program's variables, which a reset leaves alone. */
extern volatile struct {
    uint32_t fed_at, early_warnings;
} kept __asm__("end");

static uint32_t started_at;

__attribute__((constructor)) static void note_the_start(void) {
    started_at = true_micros();
}

void starve_iwdg(void) {
    iwdg_start();
    iwdg_set_period_ms(50);
    for (int meal = 0; meal < 4; meal++) {
        sleep_for(25);
        iwdg_reset();
    }
    kept.fed_at = true_micros();
    print("waiting for the watchdog\n");
    sleep_for(1000);
}

void check_iwdg_reset(void) {
    EXPECT_NEAR(started_at - kept.fed_at, 50000 * 32 / LSI_KHZ, 2500);
}

void wwdg_isr(void) {
    WWDG_SR = 0;
    kept.early_warnings++;
}

void starve_wwdg(void) {
    rcc_periph_clock_enable(RCC_WWDG);
    kept.early_warnings = 0;
    kept.fed_at = true_micros();
    WWDG_CR = WWDG_CR_WDGA | 0x7f;
    WWDG_SR = 0;
    WWDG_CFR = WWDG_CFR_EWI | 0x7f;
    nvic_enable_irq(0);
    sleep_for(1000);
}

/* It counts 64 times 4,096 periods of the bus clock, of which the first 4,096 may be cut short. */
void check_wwdg_reset(void) {
    uint32_t period = 64 * 4096 / (rcc_apb1_frequency / 1000000);
    EXPECT_NEAR(started_at - kept.fed_at, period, period / 20);
    EXPECT_EQ(kept.early_warnings, 1);
}

void enter_standby(void) {
#ifdef STM32L4
    PWR_CR3 |= PWR_CR3_EWUP1;
    PWR_SCR = PWR_SCR_CWUF1;
    PWR_CR1 |= PWR_CR1_LPMS_STANDBY;
#else
    pwr_enable_wakeup_pin();
    pwr_clear_wakeup_flag();
    pwr_set_standby_mode();
#endif
    SCB_SCR |= SCB_SCR_SLEEPDEEP;
    sleep_for(10);
}

bool was_in_standby(void) {
#ifdef STM32L4
    return PWR_SR1 & PWR_SR1_SBF;
#else
    return pwr_get_standby_flag();
#endif
}

/* The board's second button has woken it. */
void check_standby(void) {
    EXPECT_NEAR(started_at, 60000000, 2000);
#ifdef STM32L4
    EXPECT(PWR_SR1 & PWR_SR1_WUF1);
    PWR_SCR = PWR_SCR_CSBF;
#else
    EXPECT(pwr_get_wakeup_flag());
    pwr_clear_standby_flag();
#endif
    sleep_for(1);
    EXPECT(!was_in_standby());
}
