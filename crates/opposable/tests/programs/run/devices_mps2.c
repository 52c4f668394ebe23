/* Checks the memories and timers of the MPS2 boards. */
#include "firmware.h"

#define TIMER(offset) REGISTER(0x40000000 + (offset))
#define DUAL(offset) REGISTER(0x40002000 + (offset))
#define WATCHDOG(offset) REGISTER(0x40008000 + (offset))
#define HUNDREDTHS REGISTER(0x40028014)
#define CYCLES REGISTER(0x40028018)

static volatile unsigned timer_count, dual_count;
__attribute__((section(".noinit"))) static volatile unsigned barks;

void on_interrupt(void) {
    if (TIMER(0xc))
        TIMER(0xc) = 1, timer_count++;
    if (DUAL(0x14))
        DUAL(0xc) = 1, dual_count++;
}

void on_nmi(void) { barks = 0xba4c; }

int main(void) {
    if (barks == 0xba4c) {
        CHECK(WATCHDOG(8) == 0 && TIMER(8) == 0);
        return 0;
    }

    REGISTER(0x20400000 + 0x8000) = 0x1234;
    CHECK(REGISTER(0x20008000) == 0x1234);
    CHECK(REGISTER(0x00400004) == REGISTER(4));

    /* Thirty periods of a millisecond, at 25 MHz. */
    unsigned hundredths = HUNDREDTHS, cycles = CYCLES;
    enable_interrupt(8);
    TIMER(8) = 25000 - 1;
    TIMER(0) = 9;
    while (timer_count < 30) {}
    TIMER(0) = 0;
    CHECK(CYCLES - cycles - 749900 < 1000);
    CHECK(HUNDREDTHS - hundredths - 3 <= 1);
    unsigned held = TIMER(4);
    for (volatile int turn = 0; turn < 100; turn++) {}
    CHECK(TIMER(4) == held);

    /* One shot of 1000 counts, divided by 16. */
    CHECK(DUAL(4) == 0xffffffff && DUAL(8) == 0x20);
    enable_interrupt(10);
    DUAL(8) = 0x27;
    DUAL(0) = 1000;
    cycles = CYCLES;
    DUAL(8) = 0xa7;
    while (dual_count < 1) {}
    CHECK(CYCLES - cycles - 15900 < 1000);
    for (volatile int turn = 0; turn < 10000; turn++) {}
    CHECK(dual_count == 1 && DUAL(4) == 0);

    DUAL(8) = 0x62;
    DUAL(0) = 5000;
    DUAL(8) = 0xe2;
    SLEEP_UNTIL(dual_count >= 5);
    DUAL(8) = 0;

    WATCHDOG(0) = 10000;
    WATCHDOG(8) = 3;
    for (;;) {}
}
