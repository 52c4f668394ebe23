/* Measures the LM3S6965's system clock against its real-time clock, asleep, at several settings of RCC and RCC2. */
#include "lines.h"

#define RIS REGISTER(0x400fe050)
#define IMC REGISTER(0x400fe054)
#define MISC REGISTER(0x400fe058)
#define RCC REGISTER(0x400fe060)
#define PLLCFG REGISTER(0x400fe064)
#define RCC2 REGISTER(0x400fe070)
#define TIMER(number, offset) REGISTER(0x40030000 + 0x1000 * (number) + (offset))

enum { PLL_LOCK = 0x40, BYPASS = 1 << 11, PWRDN = 1 << 13, USESYSDIV = 1 << 22, SYSDIV = 23, XTAL_8MHZ = 0xe << 6 };

static volatile unsigned ticks, time_outs;

void on_tick(void) { ticks++; }
void on_interrupt(void) { TIMER(0, 0x24) = 1, time_outs++; }

static void sleep_to_next_second(void) {
    unsigned second = TIMER(1, 0x48);
    SLEEP_UNTIL(TIMER(1, 0x48) != second);
}

/* SysTick and timer 0 each have a period of 500,000 cycles. */
static void check_rate(unsigned kilohertz) {
    sleep_to_next_second();
    ticks = time_outs = 0;
    sleep_to_next_second();
    CHECK(ticks + 1 - kilohertz / 500 <= 2 && time_outs + 1 - kilohertz / 500 <= 2);
}

int main(void) {
    TIMER(1, 0x00) = 1;
    TIMER(1, 0x30) = 3;
    TIMER(1, 0x0c) = 1;
    TIMER(0, 0x04) = 2;
    TIMER(0, 0x28) = 500000;
    TIMER(0, 0x18) = 1;
    TIMER(0, 0x0c) = 1;
    enable_interrupt(19);
    SYST_RVR = 500000 - 1;
    SYST_CSR = 7;
    check_rate(12500);
    CHECK(TIMER(1, 0x48) == 2 && TIMER(1, 0x1c) == 0);

    /* Programs for QEMU change only the divider. */
    RCC = (RCC & ~(15 << SYSDIV)) | 7 << SYSDIV;
    check_rate(25000);
    CHECK(TIMER(1, 0x48) == 0 && TIMER(1, 0x1c) == 8);

    IMC = PLL_LOCK;
    CHECK(RIS == 0 && !is_raised(28));
    RCC = 3 << SYSDIV | USESYSDIV | BYPASS | XTAL_8MHZ;
    WAIT_FOR(RIS & PLL_LOCK);
    CHECK(is_raised(28) && PLLCFG == 0x640);
    MISC = PLL_LOCK;
    CHECK(RIS == 0 && !is_raised(28));
    RCC &= ~BYPASS;
    check_rate(50000);

    RCC2 = 1u << 31 | 39 << SYSDIV;
    check_rate(5000);
    return 0;
}
