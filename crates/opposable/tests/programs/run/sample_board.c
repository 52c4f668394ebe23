/* Checks that each key of tests/cases/boards/version-1.toml has had its effect. */
#include "firmware.h"

void on_interrupt(void) {
    REGISTER(0x40001038) = 0;
    REGISTER(0x40001000) = '!';
}

int main(void) {
    CHECK(REGISTER(0xe000ed08) == 0x08000000);
    REGISTER(0xe000ed88) = 0xf << 20;
    CHECK(REGISTER(0xe000ed88) == 0);
    REGISTER(0xe000e400) = 0xff;
    CHECK(REGISTER(0xe000e400) == 0xf0);
    enable_interrupt(16);
    CHECK(REGISTER(0xe000e100) == 0);
    CHECK(REGISTER(0xe000ed90) == 0);
    CHECK((REGISTER(0xe000e01c) & 0x80ffffff) == 1000);

    CHECK(REGISTER(4) == REGISTER(0x08000004) && REGISTER(0x0801fffc) == 0xffffffff && REGISTER(0x1fff03fc) == 0);
    REGISTER(0x40003000) = 1, REGISTER(0x40003004) = 2;
    CHECK(REGISTER(0x40003000) == 0x1234 && REGISTER(0x40003004) == 2);
    for (int turn = 0; turn < 3; turn++)
        CHECK(REGISTER(0x40004000 + 4 * turn) == 0);

    enable_interrupt(3);
    REGISTER(0x40000000) = '1', REGISTER(0x40001000) = '2';
    REGISTER(0x40001038) = 0x20;
    __asm__ volatile("dsb; isb");
    REGISTER(0x1fff0000) = 0;
    return 0;
}
