/* Sends back what the UART receives, in upper case, until a full stop. */
#include "firmware.h"

#if defined(MPS2)
#define UART(offset) REGISTER(0x40004000 + (offset))
#define LINE 0
static void start(void) { UART(0x10) = 16, UART(8) = 3 | BY_INTERRUPT << 3; }
static int has_byte(void) { return UART(4) & 2; }
static char receive(void) { return UART(0xc) = 2, UART(0); }
static void send(char byte) {
    while (UART(4) & 1) {}
    UART(0) = byte;
}
#elif defined(STELLARIS)
#define UART(offset) REGISTER(0x4000c000 + (offset))
#define LINE 5
static void start(void) { UART(0x30) = 0x301, UART(0x38) = BY_INTERRUPT << 4; }
static int has_byte(void) { return !(UART(0x18) & 0x10); }
static char receive(void) { return UART(0); }
static void send(char byte) {
    while (UART(0x18) & 0x20) {}
    UART(0) = byte;
}
#elif defined(MICROBIT)
#define UART(offset) REGISTER(0x40002000 + (offset))
#define LINE 2
static void start(void) { UART(0x500) = 4, UART(0x304) = BY_INTERRUPT << 2, UART(0) = 1, UART(8) = 1; }
static int has_byte(void) { return UART(0x108); }
static char receive(void) { return UART(0x108) = 0, UART(0x518); }
static void send(char byte) {
    UART(0x51c) = byte;
    while (!UART(0x11c)) {}
    UART(0x11c) = 0;
}
#endif

static volatile int is_done;

void on_interrupt(void) {
    while (!is_done && has_byte()) {
        char byte = receive();
        send(byte >= 'a' && byte <= 'z' ? byte - 'a' + 'A' : byte);
        is_done = byte == '.';
    }
}

int main(void) {
    start();
    send('>');
    if (BY_INTERRUPT) {
        enable_interrupt(LINE);
        SLEEP_UNTIL(is_done);
    }
    while (!is_done)
        on_interrupt();
    return 0;
}
