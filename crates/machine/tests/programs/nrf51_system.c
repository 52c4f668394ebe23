/* The nRF51's clocks, PPI, watchdog and resets together, on a micro:bit whose button A is pressed at 300 ms. */
#include "firmware.h"

#define CLOCK(offset) REGISTER(0x40000000 + (offset))
#define GPIOTE(offset) REGISTER(0x40006000 + (offset))
#define TIMER(number, offset) REGISTER(0x40008000 + 0x1000 * (number) + (offset))
#define WDT(offset) REGISTER(0x40010000 + (offset))
#define RTC1(offset) REGISTER(0x40011000 + (offset))
#define PPI(offset) REGISTER(0x4001f000 + (offset))
#define PIN_CNF(pin) REGISTER(0x50000700 + 4 * (pin))
#define RESETREAS CLOCK(0x400)
#define GPREGRET CLOCK(0x51c)

enum { DOG = 1 << 1, SREQ = 1 << 2, OFF = 1 << 16, BUTTON_A = 17, RTC1_LINE = 17 };

static void connect(int channel, volatile uint32_t *event, volatile uint32_t *task) {
    PPI(0x510 + 8 * channel) = (uint32_t)event;
    PPI(0x514 + 8 * channel) = (uint32_t)task;
    PPI(0x504) = 1 << channel;
}

/* With interrupts masked, one that is pending ends the sleep and is not taken. */
static void sleep_for(uint32_t counts) {
    RTC1(0x544) = RTC1(0x504) + counts;
    RTC1(0x304) = 1 << 17;
    REGISTER(0xe000e100) = 1 << RTC1_LINE;
    __asm__ volatile("cpsid i; wfi");
    RTC1(0x144) = 0;
    REGISTER(0xe000e280) = 1 << RTC1_LINE;
}

/* While the processor sleeps, TIMER1 toggles a pin every 100 us, and TIMER2 counts that pin's rising edges. */
static void count_pulses_in_sleep(void) {
    GPIOTE(0x510) = 3 << 16 | 5 << 8 | 3;
    GPIOTE(0x514) = 1 << 16 | 5 << 8 | 1;
    TIMER(1, 0x540) = 100, TIMER(1, 0x200) = 1;
    TIMER(2, 0x504) = 1, TIMER(2, 0x000) = 1;
    TIMER(0, 0x508) = 3;
    connect(0, &TIMER(1, 0x140), &GPIOTE(0x000));
    connect(1, &GPIOTE(0x104), &TIMER(2, 0x008));
    /* The RTC starts and stops them, 4,096 counts apart, which is an eighth of a second. */
    connect(2, &RTC1(0x140), &TIMER(1, 0x000));
    connect(3, &RTC1(0x140), &TIMER(0, 0x000));
    connect(4, &RTC1(0x148), &TIMER(1, 0x004));
    connect(5, &RTC1(0x148), &TIMER(0, 0x040));
    RTC1(0x540) = 10, RTC1(0x548) = 10 + 4096, RTC1(0x344) = 1 << 16 | 1 << 18;
    sleep_for(5000);
    TIMER(2, 0x040) = 1;
    CHECK(TIMER(2, 0x540) == 625);
    CHECK(TIMER(0, 0x540) == 125000);
}

static void start_rtc(void) {
    RTC1(0x000) = 1;
    for (volatile int delay = 0; delay < 1000; delay++)
        CHECK(RTC1(0x504) == 0);
    CLOCK(0x008) = 1;
    while (!CLOCK(0x104)) {}
}

int main(void) {
    uint32_t reason = RESETREAS;
    RESETREAS = reason;
    switch (reason) {
    case 0:
        start_rtc();
        count_pulses_in_sleep();
        GPREGRET = 0xb1;
        /* It pauses in sleep, so it outlasts ten of its periods. */
        WDT(0x504) = 99, WDT(0x50c) = 0, WDT(0x000) = 1;
        sleep_for(1000);
        REGISTER(0xe000ed0c) = 0x05fa0004;
        break;
    case SREQ:
        CHECK(GPREGRET == 0xb1 && WDT(0x400) == 1 && PPI(0x500) == 0);
        break;
    case DOG:
        CHECK(GPREGRET == 0 && WDT(0x400) == 0);
        GPREGRET = 7;
        WDT(0x504) = 99, WDT(0x000) = 1;
        PIN_CNF(BUTTON_A) = 3 << 16;
        CLOCK(0x500) = 1;
        CHECK(!"the processor ran in System OFF");
        break;
    default:
        CHECK(reason == OFF && GPREGRET == 7 && WDT(0x400) == 0);
        return 0;
    }
    for (;;)
        (void)WDT(0x400);
}
