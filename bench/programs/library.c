/* Functions for bench/library.py to call. They need no start-up code, and less than 8 KiB of RAM. */
#include <stdint.h>

#define ITEMS 64

static uint32_t items[ITEMS];
static uint32_t calls;

static uint32_t crc32(uint32_t crc, uint32_t word) {
    crc ^= word;
    for (int bit = 0; bit < 32; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
}

/* Fills, sorts and sums a table, `rounds` times. */
uint32_t work(uint32_t rounds) {
    uint32_t crc = 1;
    while (rounds--) {
        for (int filled = 0; filled < ITEMS; filled++) {
            uint32_t item = crc = crc32(crc, filled);
            int place = filled;
            for (; place > 0 && items[place - 1] > item; place--) items[place] = items[place - 1];
            items[place] = item;
        }
        crc ^= items[ITEMS / 2];
    }
    return crc;
}

/* About 200 instructions. Its result shows whether memory was restored since the last call. */
uint32_t brief(uint32_t input) {
    items[input % ITEMS] += crc32(++calls, input);
    return items[input % ITEMS];
}
