/* Checks the timers and pins of the LM3S6965. */
#include "firmware.h"

#define TIMER(number, offset) REGISTER(0x40030000 + 0x1000 * (number) + (offset))
#define PORT_F(offset) REGISTER(0x40025000 + (offset))

static volatile unsigned counts[2];

void on_interrupt(void) {
    for (int number = 0; number < 2; number++)
        if (TIMER(number, 0x20) & 1)
            TIMER(number, 0x24) = 1, counts[number]++;
}

static void start(int number, unsigned mode, unsigned load) {
    TIMER(number, 0x00) = 0;
    TIMER(number, 0x04) = mode;
    TIMER(number, 0x28) = load;
    TIMER(number, 0x18) = 1;
    TIMER(number, 0x0c) = 1;
}

int main(void) {
    REGISTER(0x400fe104) = 3 << 16;
    enable_interrupt(19);
    enable_interrupt(21);
    start(0, 2, 10000);
    start(1, 1, 55000);
    while (counts[1] < 1) {}
    CHECK(counts[0] == 5);
    CHECK(TIMER(1, 0x0c) == 0);
    SLEEP_UNTIL(counts[0] >= 20);
    CHECK(counts[1] == 1);

    PORT_F(0x400) = 0x0f;
    PORT_F(0x05 << 2) = 0xff;
    CHECK(PORT_F(0x0f << 2) == 0x05 && PORT_F(0x03 << 2) == 0x01);

    unsigned stack = REGISTER(0);
    REGISTER(0) = 0;
    CHECK(REGISTER(0) == stack);
    return 0;
}
