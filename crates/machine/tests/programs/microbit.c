/* For a micro:bit that is tilted, and whose button A is pressed from 200 ms to 350 ms. */
#include "firmware.h"
#include "twi.h"

enum { COMPASS = 0x0e, ACCELEROMETER = 0x1d };
enum { BUTTON_A = 17, BUTTON_B = 26, ACCELEROMETER_INT2 = 27, ACCELEROMETER_INT1 = 28, COMPASS_INT1 = 29 };

#define TIMER0(offset) REGISTER(0x40008000 + (offset))

static uint32_t microseconds(void) {
    TIMER0(0x040) = 1;
    return TIMER0(0x540);
}

static int pin(int number) {
    GPIO_PIN_CNF(number) = 0;
    return GPIO_IN >> number & 1;
}

int main(void) {
    TIMER0(0x508) = 3;
    TIMER0(0x510) = 4;
    TIMER0(0x000) = 1;

    twi_enable();
    for (int address = 0; address < 128; address++) {
        CHECK(twi_begin(address, 0) == (address == COMPASS || address == ACCELEROMETER));
        twi_stop();
    }

    CHECK(twi_read(ACCELEROMETER, 0x0d, 1) == 0x5a);
    twi_write(ACCELEROMETER, 0x2d, 1); /* Interrupt when a sample is ready, */
    twi_write(ACCELEROMETER, 0x2e, 1); /* by pulling INT1 low. */
    CHECK(pin(ACCELEROMETER_INT1));
    twi_write(ACCELEROMETER, 0x2a, 0x19); /* 100 samples a second. */
    while (pin(ACCELEROMETER_INT1)) {}
    CHECK(pin(ACCELEROMETER_INT2));
    /* 0.5 g and -0.25 g, where 1 g is 0x4000. */
    CHECK(twi_read(ACCELEROMETER, 1, 4) == 0x2000f000);
    CHECK(twi_read(ACCELEROMETER, 5, 2) == 0x4000);
    CHECK(pin(ACCELEROMETER_INT1));

    CHECK(twi_read(COMPASS, 0x07, 1) == 0xc4);
    CHECK(!pin(COMPASS_INT1));
    twi_write(COMPASS, 0x10, 1);
    while (!pin(COMPASS_INT1)) {}
    /* 0 and 20 microtesla, in tenths. */
    CHECK(twi_read(COMPASS, 1, 4) == 200);
    CHECK(!pin(COMPASS_INT1));

    while (pin(BUTTON_A)) {}
    CHECK(microseconds() - 199990 < 20);
    CHECK(pin(BUTTON_B));
    while (!pin(BUTTON_A)) {}
    CHECK(microseconds() - 349990 < 20);
    return 0;
}
