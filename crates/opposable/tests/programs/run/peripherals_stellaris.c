/* Checks the devices of the LM3S6965, with 256 registers at 0x68 on its second I2C bus. */
#include "lines.h"

#define WATCHDOG(offset) REGISTER(0x40000000 + (offset))
#define UART1(offset) REGISTER(0x4000d000 + (offset))
#define I2C1(offset) REGISTER(0x40021000 + (offset))
#define TIMER2(offset) REGISTER(0x40032000 + (offset))
#define ADC(offset) REGISTER(0x40038000 + (offset))
#define ETHERNET(offset) REGISTER(0x40048000 + (offset))
#define PORT_D(offset) REGISTER(0x40007000 + (offset))
#define SSI_DATA REGISTER(0x40008008)

static void check_uart(void) {
    UART1(0x2c) = 0x70;
    UART1(0x30) = 0x381;
    UART1(0x38) = 0x10;
    for (unsigned byte = 0; byte < 16; byte++) {
        CHECK(!(UART1(0x18) & 0x40));
        UART1(0) = 0xa0 + byte;
    }
    CHECK(UART1(0x18) == 0xc0 && is_raised(6));
    for (unsigned byte = 0; byte < 16; byte++)
        CHECK(UART1(0) == 0xa0 + byte);
    CHECK(UART1(0x18) == 0x90 && !is_raised(6));

    UART1(0x2c) = 0x71;
    CHECK(UART1(0) == 0x400 && UART1(4) == 4);
    UART1(4) = 0;
    UART1(0x30) = 0x381 | 0x800 | 0x2000;
    CHECK(UART1(4) == 0 && UART1(0x18) == 0x191 && (UART1(0x3c) & 0xf) == 3);
}

static void check_gpio(uint32_t base, unsigned line) {
    volatile uint32_t *port = (volatile uint32_t *)base;
    enum { PIN = 0x10, DATA = PIN, DIR = 0x100, IS, IBE, IEV, IM, RIS, MIS, ICR };
    /* What is written to an input is lost. */
    port[DATA] = PIN;
    port[DIR] = PIN;
    CHECK(port[DATA] == 0);

    port[IEV] = PIN;
    port[IS] = PIN;
    port[IM] = PIN;
    CHECK(port[RIS] == 0 && !is_raised(line));
    port[DATA] = PIN;
    CHECK(port[MIS] == PIN && is_raised(line));
    port[ICR] = PIN;
    CHECK(is_raised(line));
    port[IS] = 0;
    port[ICR] = PIN;
    CHECK(!is_raised(line));

    /* The pin was low when it was last an input, so it now has a rising edge. */
    port[DIR] = 0;
    CHECK(port[DATA] == PIN && port[RIS] == PIN && is_raised(line));
    port[ICR] = PIN;
    CHECK(port[RIS] == 0 && !is_raised(line));
}

static void check_adc(void) {
    ADC(0x14) = 5 << 4;
    ADC(0x64) = 6;
    ADC(0x08) = 2;
    ADC(0x00) = 2;
    TIMER2(0x04) = 2;
    TIMER2(0x28) = 5000;
    TIMER2(0x0c) = 0x21;
    CHECK(ADC(0x6c) == 0x100 && !is_raised(15));
    for (int sample = 0; sample < 3; sample++) {
        WAIT_FOR(is_raised(15));
        CHECK(ADC(0x04) == 2 && !(ADC(0x6c) & 0x100));
        /* QEMU takes two samples for each trigger. */
        while (!(ADC(0x6c) & 0x100))
            CHECK(ADC(0x68) - 0x200 < 8);
        ADC(0x0c) = 2;
    }
    TIMER2(0x24) = 1;
    WAIT_FOR(TIMER2(0x1c));
    CHECK(ADC(0x04) == 2);
    while (!(ADC(0x6c) & 0x100))
        ADC(0x68);
    ADC(0x68);
    CHECK(ADC(0x18) == 2);
    WAIT_FOR(ADC(0x10) == 2);
    CHECK(ADC(0x6c) & 0x1000);
    TIMER2(0x0c) = 0;
}

/* Returns whether the command failed. */
static int command_i2c(unsigned command) {
    I2C1(0x04) = command;
    WAIT_FOR(!(I2C1(0x04) & 1));
    return I2C1(0x04) & 2;
}

static int send_i2c(unsigned command, unsigned byte) { return I2C1(0x08) = byte, !command_i2c(command); }

static void check_i2c(void) {
    enum { RUN = 1, START = 2, STOP = 4, ACK = 8 };
    I2C1(0x20) = 0x10;
    I2C1(0x00) = 0x69 << 1;
    I2C1(0x04) = START | RUN | STOP;
    CHECK((I2C1(0x04) & 3) == 2);
    I2C1(0x0c) = 5;
    I2C1(0x1c) = 1;
    I2C1(0x10) = 1;
    CHECK(!is_raised(37));
    I2C1(0x00) = 0x68 << 1;
    CHECK(send_i2c(START | RUN, 0x10) && I2C1(0x04) & 0x40 && I2C1(0x18) == 1);
    CHECK(send_i2c(RUN, 0xa5) && send_i2c(RUN | STOP, 0x3c) && I2C1(0x04) == 0x20);
    CHECK(send_i2c(START | RUN | STOP, 0x10));
    I2C1(0x00) = 0x68 << 1 | 1;
    CHECK(!command_i2c(START | RUN | ACK) && I2C1(0x08) == 0xa5);
    CHECK(!command_i2c(RUN | STOP) && I2C1(0x08) == 0x3c);
}

static void check_ethernet(void) {
    CHECK(ETHERNET(0x14) == 0x12005452 && REGISTER(0x400fe1e4) == 0x563412);
    ETHERNET(0x0c) = 0x17;
    ETHERNET(0x10) = 0xffff0002;
    for (int word = 0; word < 4; word++)
        ETHERNET(0x10) = ~0u;
    CHECK(ETHERNET(0x00) == 0 && !is_raised(42));
    ETHERNET(0x38) = 1;
    WAIT_FOR(ETHERNET(0x38) == 0);
    CHECK(ETHERNET(0x00) == 4 && ETHERNET(0x34) == 0 && is_raised(42));
    ETHERNET(0x00) = 4;
    ETHERNET(0x10) = 3000;
    CHECK(ETHERNET(0x00) == 2);
    ETHERNET(0x00) = 2;
    CHECK(!is_raised(42));
}

static void check_empty_card_socket(void) {
    PORT_D(0x400) = 1;
    PORT_D(0x004) = 1;
    PORT_D(0x004) = 0;
    REGISTER(0x40008000) = 7;
    SSI_DATA = 0xff;
    CHECK(SSI_DATA == 0xff);
}

static void check_watchdog(void) {
    WATCHDOG(0) = 3000;
    WATCHDOG(8) = 1;
    WATCHDOG(8) = 2;
    CHECK(WATCHDOG(8) == 1 && !is_raised(18));
    WAIT_FOR(is_raised(18));
    WATCHDOG(0xc) = 1;
    CHECK(!is_raised(18));
}

int main(void) {
    static const struct {
        uint32_t base, line;
    } ports[] = {{0x40004000, 0}, {0x40005000, 1},  {0x40006000, 2}, {0x40007000, 3},
                 {0x40024000, 4}, {0x40025000, 30}, {0x40026000, 31}};
    check_uart();
    check_pl022(0x40008000, 7);
    for (int port = 0; port < 7; port++)
        check_gpio(ports[port].base, ports[port].line);
    check_adc();
    check_i2c();
    check_ethernet();
    check_empty_card_socket();
    check_watchdog();
    return 0;
}
