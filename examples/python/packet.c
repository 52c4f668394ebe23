/* Firmware code under test: it checks packets, and reports through a function that needs the hardware. */
#include <stddef.h>
#include <stdint.h>

#define STATUS (*(volatile uint32_t *)0x40000000)
#define DATA (*(volatile uint32_t *)0x40000004)

uint32_t accepted;

uint32_t crc32(const uint8_t *bytes, size_t length) {
    uint32_t crc = ~0u;
    while (length--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    }
    return ~crc;
}

float volts(uint32_t sample, float reference) { return reference * sample / 4096; }

__attribute__((noipa)) void transmit(uint8_t byte) {
    while (!(STATUS & 1)) continue;
    DATA = byte;
}

/* Acknowledges packets that start with "OP". One command has a bug for the search to find. */
int handle(const volatile uint8_t *packet, size_t length) {
    if (length < 4 || packet[0] != 'O' || packet[1] != 'P') return -1;
    if (packet[2] == '!') return *(volatile int *)(0x30000000 + 4 * packet[3]);
    transmit(packet[2]);
    return ++accepted;
}
