/* Ticks must wait for the end of each kind of critical section, and no longer. */
#include <stdint.h>
#include <stdio.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define READ(name) ({ uint32_t value; __asm__ volatile("mrs %0, " #name : "=r"(value)); value; })
#define WRITE(name, value) __asm__ volatile("msr " #name ", %0; isb" : : "r"(value) : "memory")

enum { SYSTICK = 15, PRIORITY = 0x80, PEND_SYSTICK = 1 << 26 };

static volatile uint32_t ticks, wrong;
static void (*vectors_in_ram[16])(void) __attribute__((aligned(256)));

static void tick(void) {
    ticks++;
    wrong += READ(ipsr) != SYSTICK;
}

static void pend_in_some_rounds(int round) {
    uint32_t before = ticks;
    if (round % 3 == 0) REGISTER(0xe000ed04) = PEND_SYSTICK;
    __asm__ volatile("dsb; isb");
    wrong += ticks != before;
}

int main(void) {
    vectors_in_ram[SYSTICK] = tick;
    REGISTER(0xe000ed08) = (uint32_t)vectors_in_ram;
    REGISTER(0xe000ed20) = (uint32_t)PRIORITY << 24;
    uint32_t hash = 0;
    for (int round = 0; round < 6000; round++) {
        __asm__ volatile("cpsid i");
        pend_in_some_rounds(round);
        __asm__ volatile("cpsie i; isb");
        hash = 31 * hash + ticks;

        WRITE(primask, round | 1);
        hash += READ(primask);
        pend_in_some_rounds(round);
        WRITE(primask, round & ~1);
        hash = 31 * hash + ticks + READ(primask) + READ(ipsr);

        WRITE(basepri, round << 5);
        WRITE(basepri_max, round << 2 & ~0x1f);
        hash = 31 * hash + READ(basepri);
        WRITE(basepri_max, PRIORITY);
        pend_in_some_rounds(round);
        WRITE(basepri, 0);
        hash = 31 * hash + ticks;
    }

    /* Without privilege, the masks read as zero and ignore writes. */
    WRITE(basepri, PRIORITY);
    WRITE(control, 1);
    for (int round = 0; round < 6000; round++) {
        __asm__ volatile("cpsid i");
        WRITE(basepri, 0x20);
        hash = 31 * hash + READ(primask) + READ(basepri);
    }
    printf("%lu ticks, %lu wrong, hash %lx\n", ticks, wrong, hash);
    return 0;
}
