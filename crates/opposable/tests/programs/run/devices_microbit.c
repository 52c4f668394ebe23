/* Checks the timers, flash, random numbers and pins of the nRF51. */
#include "firmware.h"

#define TIMER(number, offset) REGISTER(0x40008000 + 0x1000 * (number) + (offset))
#define RNG(offset) REGISTER(0x4000d000 + (offset))
#define NVMC(offset) REGISTER(0x4001e000 + (offset))
#define GPIO(offset) REGISTER(0x50000000 + (offset))
#define SPARE_PAGE 0x3fc00

static volatile unsigned count;

void on_interrupt(void) {
    TIMER(1, 0x140) = 0;
    count++;
}

int main(void) {
    /* Timer 0 counts microseconds, while timer 1 interrupts every 500. */
    TIMER(0, 0x508) = 3, TIMER(0, 0x510) = 4;
    TIMER(1, 0x510) = 3, TIMER(1, 0x540) = 1000, TIMER(1, 0x200) = 1, TIMER(1, 0x304) = 1 << 16;
    enable_interrupt(9);
    TIMER(0, 0) = 1, TIMER(1, 0) = 1;
    while (count < 10) {}
    TIMER(0, 0x44) = 1;
    CHECK(TIMER(0, 0x544) - 4990 < 100);
    SLEEP_UNTIL(count >= 15);
    TIMER(1, 4) = 1;

    TIMER(2, 0x504) = 1, TIMER(2, 0x540) = 2, TIMER(2, 0) = 1;
    TIMER(2, 8) = 1;
    CHECK(!TIMER(2, 0x140));
    TIMER(2, 8) = 1;
    CHECK(TIMER(2, 0x140));

    NVMC(0x504) = 2, NVMC(0x508) = SPARE_PAGE;
    CHECK(REGISTER(SPARE_PAGE + 1020) == 0xffffffff);
    NVMC(0x504) = 1, REGISTER(SPARE_PAGE) = 0xff00ff00, REGISTER(SPARE_PAGE) = 0x0ff00ff0;
    NVMC(0x504) = 0;
    CHECK(REGISTER(SPARE_PAGE) == 0x0f000f00);

    unsigned seen = 0;
    RNG(0) = 1;
    for (int draw = 0; draw < 32; draw++) {
        while (!RNG(0x100)) {}
        seen |= RNG(0x508);
        RNG(0x100) = 0;
    }
    CHECK(seen == 0xff);

    GPIO(0x700 + 4 * 3) = 1, GPIO(0x508) = 8;
    CHECK(GPIO(0x514) == 8 && GPIO(0x510) & 8);
    CHECK(REGISTER(0x10000010) * REGISTER(0x10000014) == 256 << 10);
    return 0;
}
