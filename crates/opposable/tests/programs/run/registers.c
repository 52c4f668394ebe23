/* Prints what every word of one of each of a board's devices holds: after a reset, after a store of ones, and after
 * a store of zeros. Words that are always zero are left out. STELLARIS chooses the board. */
#include "firmware.h"

#define WATCHDOG_LOCK 0xc00
#define WATCHDOG_KEY 0x1acce551

static const struct device {
    const char *name;
    uint32_t base, size;
} devices[] = {
#ifdef STELLARIS
    {"watchdog", 0x40000000, 0x1000}, {"gpio", 0x40004000, 0x1000},   {"spi", 0x40008000, 0x1000},
    {"uart", 0x4000d000, 0x1000},     {"i2c", 0x40020000, 0x1000},    {"timer", 0x40030000, 0x1000},
    {"adc", 0x40038000, 0x1000},      {"ethernet", 0x40048000, 0x40}, {"sysctl", 0x400fe000, 0x1000},
#else
    {"timer", 0x40000000, 0x1000},    {"dual", 0x40002000, 0x1000}, {"uart", 0x40005000, 0x1000},
    {"watchdog", 0x40008000, 0x1000}, {"spi", 0x40020000, 0x1000},  {"i2c", 0x40022000, 4},
    {"fpgaio", 0x40028000, 0x1000},   {"scc", 0x4002f000, 0x1000},  {"ethernet", ETHERNET, 0x100},
#endif
};

static uint32_t at_reset[0x400];

static void print_hex(uint32_t value, int digits) {
    char text[10];
    text[0] = ' ';
    text[digits + 1] = 0;
    for (; digits; value >>= 4)
        text[digits--] = "0123456789abcdef"[value & 15];
    print(text);
}

static uint32_t after_store(uint32_t address, uint32_t value) {
    REGISTER(address) = value;
    return REGISTER(address);
}

/* QEMU hangs if a Stellaris timer starts with no period, and divides by zero if the MPS2's PRESCALE is all ones. */
static uint32_t safe_ones(uint32_t address) {
    return address == 0x4003000c ? ~0x101u : address == 0x4002801c ? ~1u : ~0u;
}

static void sweep(const struct device *device) {
    for (uint32_t offset = 0; offset < device->size; offset += 4)
        at_reset[offset / 4] = REGISTER(device->base + offset);
    for (uint32_t offset = 0; offset < device->size; offset += 4) {
        uint32_t address = device->base + offset, first = at_reset[offset / 4];
        uint32_t ones = after_store(address, safe_ones(address)), zeros = after_store(address, 0);
        REGISTER(address) = offset == WATCHDOG_LOCK ? WATCHDOG_KEY : first;
        if (first | ones | zeros) {
            print(device->name);
            print_hex(offset, 3);
            print_hex(first, 8);
            print_hex(ones, 8);
            print_hex(zeros, 8);
            print("\n");
        }
    }
}

int main(void) {
    for (unsigned index = 0; index < sizeof devices / sizeof *devices; index++)
        sweep(&devices[index]);
    return 0;
}
