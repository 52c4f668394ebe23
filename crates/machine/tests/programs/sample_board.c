/* Checks that each new key of cases/boards/version-2.toml has had its effect. */
#include "firmware.h"
#include "spi.h"
#include "twi.h"

#define DIVIDER ((Divider *)0x40000000)
#define TIMER ((Timer *)0x40001000)

static volatile int starts, presses, second_presses;

void irq2(void) {
    presses++;
    while (GPIO_IN & 1 << 4) {}
}

void second_nmi(void) { second_presses++; }
void second_main(void) { sleep_for_good(); }

int main(void) {
    if (starts++) return 0;
    CHECK(DIVIDER->multiply == 3 && DIVIDER->divide == 12);
    CHECK(REGISTER(0x40007000) == 0x1234);
    CHECK(REGISTER(0x08000000) == 0x20004000);
    REGISTER(0x40005000) = '1';
    REGISTER(0x40006000) = '2';
    TIMER->reload = 1000000;
    TIMER->ctrl = TIMER_ON;

    twi_enable();
    CHECK(twi_read(0x1c, 0x0d, 1) == 0x5a);
    CHECK(twi_read(0x0e, 0x07, 1) == 0xc4);

    spi_enable();
    GPIO_DIRSET = 1 << 3 | 1 << 5 | 1 << 6;
    CHECK(spi_pair(SPI_READ | 0x0f, 0) == 0x33);

    GPIO_PIN_CNF(4) = 4; /* Pulled down. */
    NVIC_ISER = 1 << 2;
    while (!presses) {}
    CHECK(second_presses);
    /* The key is let go after 10.5 ms, and the timer counts at 8 MHz * 3 / 12. */
    CHECK(1000000 - TIMER->value - 20900 < 200);

    GPIO_OUTSET = 1 << 5;
    CHECK(TIMER->reload == 0);
    GPIO_OUTSET = 1 << 6;
    return 1;
}
