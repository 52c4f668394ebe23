/* Planted bugs. BUG names the one to run, and a comment marks each line that its report must name. */
#include "support.h"

struct sensor {
    int id;
    void (*on_sample)(int);
};

struct sensor sensor = {7, 0};
volatile int sink, zero;
volatile float gain = 1.5f;
uint8_t packet[16] __attribute__((aligned(8)));
volatile int *volatile log_slot = (int *)0x60000010;

OPAQUE void notify(struct sensor *from) {
    from->on_sample(from->id); /* null call */
    sink++;
}

OPAQUE void forward(struct sensor *from) {
    from->on_sample(from->id); /* tail call */
}

OPAQUE int descend(int depth) { /* stack overflow */
    return descend(depth + 1) ^ sink; /* recursion */
}

OPAQUE uint64_t timestamp(const uint64_t *field) {
    return *field; /* unaligned */
}

OPAQUE int average(int sum, int count) {
    return sum / count; /* division */
}

OPAQUE int amplify(int sample) {
    return sample * gain; /* FPU off */
}

OPAQUE int identify(struct sensor *which) {
    return which->on_sample != 0; /* null member */
}

static inline __attribute__((always_inline)) void append(int value) {
    *log_slot = value; /* wild store */
}

OPAQUE void record(int value) {
    append(value); /* inlined call */
}

void SysTick_Handler(void) {
    record(sink); /* in the handler */
    sink++;
}

OPAQUE void wait_for_ever(void) {
    for (;;) __asm__ volatile(""); /* interrupted */
}

enum { NULL_CALL, TAIL_CALL, OVERFLOW, UNALIGNED, DIVISION, FPU_OFF, WILD_STORE, NULL_MEMBER, EVEN, SPIN };

OPAQUE void run(int bug) {
    switch (bug) {
    case NULL_CALL:
        notify(&sensor);
        break;
    case TAIL_CALL:
        forward(&sensor);
        break;
    case OVERFLOW:
        descend(0);
        break;
    case UNALIGNED:
        timestamp((const uint64_t *)(packet + 2));
        break;
    case DIVISION:
#if __ARM_ARCH_PROFILE == 'M'
        REGISTER(0xe000ed14) |= 1 << 4;
#else
        __asm__ volatile("mrc p15, 0, r0, c1, c0, 0; orr r0, #1 << 19; mcr p15, 0, r0, c1, c0, 0" ::: "r0");
#endif
        average(100, zero);
        break;
    case FPU_OFF:
        amplify(3);
        break;
    case WILD_STORE:
        start_systick(1000);
        wait_for_ever();
        break;
    case NULL_MEMBER:
        identify(0);
        break;
    case EVEN:
        sensor.on_sample = (void (*)(int))((uintptr_t)record & ~1);
        notify(&sensor);
        break;
    case SPIN:
        wait_for_ever();
        break;
    }
    sink++;
}

int main(void) {
    run(BUG); /* in main */
    return 0;
}
