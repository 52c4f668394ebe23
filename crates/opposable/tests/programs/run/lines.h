/* For programs that check devices with no interrupt handlers. */
#include "firmware.h"

/* Whether a device holds an interrupt line high now. */
static inline int is_raised(unsigned line) {
    REGISTER(0xe000e280 + line / 32 * 4) = 1u << line % 32;
    return REGISTER(0xe000e200 + line / 32 * 4) >> line % 32 & 1;
}

#define WAIT_FOR(condition)                       \
    for (int turns = 0; !(condition); turns++) {  \
        CHECK(turns < 1000000);                   \
    }

/* Sends frames of 12 bits around the loopback of a PL022. */
static inline void check_pl022(uint32_t base, unsigned line) {
    volatile uint32_t *spi = (volatile uint32_t *)base;
    enum { CR0, CR1, DR, SR, CPSR, IMSC };
    spi[CR0] = 11;
    spi[CPSR] = 200;
    spi[CR1] = 3;
    spi[IMSC] = 4;
    CHECK(spi[SR] == 3 && !is_raised(line));
    for (unsigned frame = 0; frame < 4; frame++)
        spi[DR] = 0xfab0 + frame;
    WAIT_FOR(is_raised(line));
    for (unsigned frame = 0; frame < 4; frame++)
        CHECK(spi[DR] == 0xab0 + frame);
    CHECK(!is_raised(line));
    /* QEMU lets a program read an answer without waiting for it. */
    spi[DR] = 0x123;
    CHECK(spi[DR] == 0x123);
    spi[DR] = 0x456;
    CHECK(spi[SR] == 7 && spi[DR] == 0x456);
    spi[CR1] = 2;
    spi[DR] = 0xe3;
    CHECK(spi[DR] == 0);
    spi[IMSC] = 0;
}
