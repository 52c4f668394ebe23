/* Two tasks, on stacks that lie side by side, which SysTick switches between in the middle of their calls. */
#include "support.h"

enum { WORDS = 256, FRAME = 16, TICKS = 40 };
uint32_t shallow_stack[WORDS] __attribute__((aligned(8))), deep_stack[WORDS] __attribute__((aligned(8)));
uint32_t *saved[2];
int current = 1, ticks;

OPAQUE void work(void) {
    for (volatile int round = 0; round < 50; round++) {
    }
}

OPAQUE void shallow_task(void) {
    for (;;)
        work();
}

OPAQUE void with_buffer(void) {
    volatile char buffer[600];
    work();
    buffer[0] = 0;
}

OPAQUE void deep_task(void) {
    for (;;)
        with_buffer();
}

OPAQUE uint32_t *schedule(uint32_t *stack) {
    if (ticks++ > 0)
        saved[current] = stack;
    if (ticks == TICKS)
        semihost(0x18, (void *)0x20026);
    return saved[current ^= 1];
}

__attribute__((naked)) void SysTick_Handler(void) {
    __asm__("mrs r0, psp; stmdb r0!, {r4-r11}; bl schedule; ldm r0!, {r4-r11}; msr psp, r0; mvn lr, #2; bx lr");
}

static uint32_t *prepare(uint32_t *stack, void (*task)(void)) {
    stack[WORDS - 1] = 1 << 24;
    stack[WORDS - 2] = (uintptr_t)task & ~1;
    return stack + WORDS - FRAME;
}

int main(void) {
    saved[0] = prepare(shallow_stack, shallow_task);
    saved[1] = prepare(deep_stack, deep_task);
    __asm__ volatile("msr psp, %0" ::"r"(deep_stack + FRAME));
    start_systick(1013);
    for (;;) {
    }
}
