/* Checks the serial devices and the board's controller on an MPS2, with 256 registers at 0x68 on its last I2C bus. */
#include "lines.h"

#define UART1(offset) REGISTER(0x40005000 + (offset))
#define DUAL(offset) REGISTER(0x40002000 + (offset))
#define FPGAIO(offset) REGISTER(0x40028000 + (offset))
#define SCC(offset) REGISTER(0x4002f000 + (offset))
#define RELEASE REGISTER(0x4002a000)
#define PULL_LOW REGISTER(0x4002a004)

enum { SCL = 1, SDA = 2, NO_ACKNOWLEDGE = 1 };

static void check_overrun(void) {
    UART1(8) = 0x10;
    UART1(0) = 'a';
    CHECK(UART1(4) == 1 && !is_raised(12));
    UART1(0) = 'b';
    CHECK(UART1(4) == 5 && UART1(0xc) == 4 && is_raised(12));
    UART1(0xc) = 4;
    CHECK(UART1(4) == 1 && !is_raised(12));
}

static void check_dual_timer(void) {
    DUAL(0) = 0x12340100;
    DUAL(8) = 0x81;
    WAIT_FOR(DUAL(0x10));
    CHECK(DUAL(4) == 0x12340000 && !is_raised(10));
    DUAL(0xf04) = 2;
    DUAL(0xf00) = 1;
    CHECK(is_raised(10));
    DUAL(0xf00) = 0;
    CHECK(!is_raised(10));
}

static void check_prescaler(void) {
    FPGAIO(0x1c) = 1000000;
    FPGAIO(0x20) = 500;
    uint32_t count = FPGAIO(0x18);
    CHECK(FPGAIO(0x20) <= 500);
    WAIT_FOR(FPGAIO(0x18) != count);
    CHECK(FPGAIO(0x18) == count + 1 && FPGAIO(0x20) > 999000);
}

static uint32_t ask_board(uint32_t request) {
    SCC(0xa8) = 1u << 31 | request;
    WAIT_FOR(SCC(0xac) & 1);
    return SCC(0xac) & 2 ? 0 : SCC(0xa0);
}

static void check_oscillators(void) {
    CHECK(ask_board(1 << 20) == 50000000 && ask_board(1 << 20 | 1) == 24576000);
    SCC(0xa4) = 12345678;
    ask_board(1 << 30 | 1 << 20 | 2);
    CHECK(ask_board(1 << 20 | 2) == 12345678);
    CHECK(ask_board(1 << 20 | 3) == 0 && ask_board(9 << 20) == 0);
}

/* Sends nine bits, and returns what was on SDA. */
static unsigned shift(unsigned byte, unsigned last) {
    unsigned bits = byte << 1 | last, seen = 0;
    for (unsigned bit = 0x100; bit; bit >>= 1) {
        *(bits & bit ? &RELEASE : &PULL_LOW) = SDA;
        RELEASE = SCL;
        seen = seen << 1 | !!(RELEASE & SDA);
        PULL_LOW = SCL;
    }
    return seen;
}

static int send(unsigned byte) { return !(shift(byte, 1) & NO_ACKNOWLEDGE); }

static int start(unsigned address, int is_read) {
    RELEASE = SDA;
    RELEASE = SCL;
    PULL_LOW = SDA;
    PULL_LOW = SCL;
    return send(address << 1 | is_read);
}

static void stop(void) {
    PULL_LOW = SDA;
    RELEASE = SCL;
    RELEASE = SDA;
}

static void check_i2c(void) {
    CHECK(!start(0x69, 0));
    stop();
    CHECK(start(0x68, 0) && send(0x10) && send(0xa5) && send(0x3c));
    stop();
    CHECK(start(0x68, 0) && send(0x10) && start(0x68, 1));
    CHECK(shift(0xff, 0) >> 1 == 0xa5);
    CHECK(shift(0xff, NO_ACKNOWLEDGE) >> 1 == 0x3c);
    stop();
    CHECK(RELEASE == (SCL | SDA));
}

int main(void) {
    check_overrun();
    check_dual_timer();
    check_prescaler();
    check_oscillators();
    check_pl022(0x40020000, 11);
    check_pl022(0x40021000, 11);
    check_pl022(0x40025000, 22);
    check_pl022(0x40026000, 24);
    check_pl022(0x40027000, 24);
    check_i2c();
    return 0;
}
