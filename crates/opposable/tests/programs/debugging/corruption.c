/* Reads a digit, and crashes long after an overrun has overwritten a pointer. */
#include "support.h"

struct {
    int samples[4];
    volatile int *status;
} device;
volatile int ready, rounds = 3000;
volatile double scale = 2.5;

OPAQUE void store(int index, int value) {
    device.samples[index] = value; /* overrun */
}

OPAQUE int checksum(int seed) {
    for (int round = 0; round < rounds; round++)
        seed = seed * 33 + round;
    return seed;
}

OPAQUE int choose(int value) {
    __asm__ volatile(".global block; block: cmp %0, #1; ite eq; moveq %0, #10; movne %0, #20" : "+r"(value)::"cc");
    return value;
}

OPAQUE float halve(float value) {
    return value / 2;
}

int main(void) {
    device.status = &ready;
    print("how many?\n");
    int count = read_character() - '0';
    for (int index = 0; index < count; index++)
        store(index, 0x70000000 + index);
    print("stored\n");
    checksum(count);
    ready = halve(choose(count));
    *device.status += 1; /* crash */
    print("done\n");
    return ready;
}
