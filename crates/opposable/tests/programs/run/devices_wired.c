/* Checks what a board file adds to the nRF51: a wire between two pins, a slower clock for a timer, and a part on SPI0. */
#include "firmware.h"

#define SPI(offset) REGISTER(0x40003000 + (offset))
#define TIMER(number, offset) REGISTER(0x40008000 + 0x1000 * (number) + (offset))
#define GPIO(offset) REGISTER(0x50000000 + (offset))
#define SELECT (1 << 3)

static volatile uint8_t received[2];
static volatile unsigned count;

void on_interrupt(void) {
    SPI(0x108) = 0;
    received[count++] = SPI(0x518);
}

int main(void) {
    GPIO(0x700 + 4 * 1) = 1, GPIO(0x700 + 4 * 2) = 0;
    CHECK(!(GPIO(0x510) & 4));
    GPIO(0x508) = 2;
    CHECK(GPIO(0x510) & 4);

    /* Timer 1 counts 1,000 microseconds, and timer 0 runs at half its rate. */
    TIMER(0, 0x510) = 4, TIMER(1, 0x510) = 4, TIMER(1, 0x540) = 1000;
    TIMER(0, 0) = 1, TIMER(1, 0) = 1;
    while (!TIMER(1, 0x140)) {}
    TIMER(0, 0x40) = 1;
    CHECK(TIMER(0, 0x540) - 499 < 3);

    /* Reads register 0x0f of the part, with both bytes under way at once. */
    GPIO(0x518) = SELECT;
    SPI(0x508) = 23, SPI(0x50c) = 21, SPI(0x510) = 22, SPI(0x500) = 1, SPI(0x304) = 1 << 2;
    enable_interrupt(3);
    SPI(0x51c) = 0x8f, SPI(0x51c) = 0;
    SLEEP_UNTIL(count == 2);
    CHECK(received[1] == 0xd4);
    return 0;
}
