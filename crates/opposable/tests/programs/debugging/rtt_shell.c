/* Sets up RTT as it starts, and answers its input in capitals. */
#include "support.h"

#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)

struct channel {
    const char *name;
    volatile char *buffer;
    uint32_t size, written, read, flags;
};

char buffers[3][8];
volatile struct {
    char identifier[16];
    int up_channels, down_channels;
    struct channel channels[3];
} _SEGGER_RTT;

static void start(void) {
    for (unsigned byte = 0; byte < sizeof _SEGGER_RTT; byte++)
        ((volatile char *)&_SEGGER_RTT)[byte] = 0;
    _SEGGER_RTT.up_channels = 2;
    _SEGGER_RTT.down_channels = 1;
    for (int place = 0; place < 3; place++) {
        _SEGGER_RTT.channels[place].buffer = buffers[place];
        _SEGGER_RTT.channels[place].size = 8;
    }
#pragma GCC unroll 10
    for (int place = 9; place >= 0; place--)
        _SEGGER_RTT.identifier[place] = "SEGGER RTT"[place];
}

static void send(int number, char byte) {
    volatile struct channel *up = &_SEGGER_RTT.channels[number];
    while ((up->written + 1) % 8 == up->read) {
    }
    up->buffer[up->written] = byte;
    up->written = (up->written + 1) % 8;
}

OPAQUE void answer(char key) {
    if (key == '.')
        semihost(0x18, (void *)0x20026);
    if (key == '!')
        REGISTER(0xe000ed0c) = 0x05fa0004;
    send(0, key >= 'a' && key <= 'z' ? key - 'a' + 'A' : key);
}

int main(void) {
    start();
#ifdef ENABLES_UART
    UART_CONTROL = 3;
    for (int poll = 0; poll < 4; poll++)
        (void)UART_STATE;
#endif
    /* This fills the second channel before a search can have found the block. */
    for (int count = 0; count < 20; count++)
        send(1, 0);
#ifdef DELAY
    for (volatile int round = 0; round < DELAY; round++) {
    }
#endif
    send(0, '>');
    send(0, ' ');
    for (volatile struct channel *down = &_SEGGER_RTT.channels[2];;) {
#ifdef READS_UART
        if (UART_STATE & 2) {
            char key = UART_DATA;
            if (key == '.')
                return 0;
            send(0, key);
        }
#endif
        if (down->written != down->read) {
            char key = down->buffer[down->read];
            down->read = (down->read + 1) % 8;
            answer(key);
        }
    }
}
