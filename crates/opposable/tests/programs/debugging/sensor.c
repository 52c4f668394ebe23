/* Sums the readings of a sensor that the host provides, with a timer interrupt running. */
#include "support.h"

#define SENSOR REGISTER(0x40000000)
#define DISPLAY REGISTER(0x40000004)

volatile unsigned total, ticks;

void SysTick_Handler(void) {
    ticks++;
}

OPAQUE unsigned calibrate(unsigned reading) {
    return reading + 1000; /* calibrate */
}

static inline __attribute__((always_inline)) unsigned corrected(void) {
    return calibrate(SENSOR); /* corrected */
}

OPAQUE void sample(void) {
    total += corrected(); /* sample */
    DISPLAY = total;
}

OPAQUE int crash(volatile int *pointer) {
    return *pointer + 1; /* crash */
}

OPAQUE int crash_later(volatile int *pointer) {
    return crash(pointer) * 3; /* crash_later */
}

int main(void) {
    start_systick(997);
    for (int turn = 0; turn < TURNS; turn++)
        sample(); /* main */
    return total != 0 ? 7 : 1;
}
