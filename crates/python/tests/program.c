/* The guest of the recording and debugging tests, which depend on its line numbers. */
#define SENSOR (*(volatile int *)0x40000000)

int square(int n) {
    return n * n;
}

int sum_of_squares(int count) {
    int sum = 0;
    for (int n = 1; n <= count; n++)
        sum += square(n);
    return sum;
}

int measure(void) {
    return sum_of_squares(SENSOR);
}

static inline __attribute__((always_inline)) int load(volatile int *address) {
    return *address;
}

int fetch(int *address) {
    return load(address) + 1;
}

int crash(void) {
    return fetch((int *)0x30000000) + 1;
}

void _start(void) {
    sum_of_squares(3);
    __asm__("movs r0, #0x18; ldr r1, =0x20026; bkpt #0xab"); /* SYS_EXIT */
}
