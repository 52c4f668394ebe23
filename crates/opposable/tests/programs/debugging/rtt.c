/* Writes to RTT channels that wait while they are full, and resets once. */
#include "support.h"

struct channel {
    const char *name;
    char *buffer;
    uint32_t size;
    volatile uint32_t written, read;
    uint32_t flags;
};

char console[16], other[8];
int resets;
struct {
    char identifier[16];
    int up_channels, down_channels;
    struct channel up[2];
} _SEGGER_RTT = {"SEGGER RTT", 2, 0, {{"Terminal", console, sizeof console}, {"Data", other, sizeof other}}};

static void send(struct channel *channel, const char *text) {
    for (; *text; text++) {
        uint32_t next = (channel->written + 1) % channel->size;
        while (next == channel->read) {
        }
        channel->buffer[channel->written] = *text;
        __asm__ volatile("dmb" ::: "memory");
        channel->written = next;
    }
}

int main(void) {
    send(&_SEGGER_RTT.up[0], "a line that is longer than its buffer\n");
    send(&_SEGGER_RTT.up[1], "this is not for the console");
    if (resets++ == 0) {
        REGISTER(0xe000ed0c) = 0x05fa0004;
        __asm__ volatile("dsb" ::: "memory");
    }
    return 0;
}
