/* Sets watchpoints, breakpoints and steps on itself. It prints the line of the first check that fails. */
#include "support.h"

#define DFSR REGISTER(0xe000ed30)
#define DEMCR REGISTER(0xe000edfc)
#define DWT_CTRL REGISTER(0xe0001000)
#define CYCCNT REGISTER(0xe0001004)
#define COMP(n) REGISTER(0xe0001020 + 16 * (n))
#define MASK(n) REGISTER(0xe0001024 + 16 * (n))
#define FUNCTION(n) REGISTER(0xe0001028 + 16 * (n))
#define FP_CTRL REGISTER(0xe0002000)
#define FP_COMP0 REGISTER(0xe0002008)

enum { HALTED = 1, BKPT = 2, DWTTRAP = 4 };
enum { MON_EN = 1 << 16, MON_PEND = 1 << 17, MON_STEP = 1 << 18, TRCENA = 1 << 24 };
enum { ON_PC = 4, ON_READ, ON_WRITE, ON_BOTH, TRIGGER_ON_WRITE = 10 };
enum { CYCMATCH = 1 << 7, DATAVMATCH = 1 << 8, LNK1ENA = 1 << 9, HALFWORD = 1 << 10, MATCHED = 1 << 24 };

#define TEXT(x) #x
#define LINE(x) TEXT(x)
#define CHECK(condition)                                        \
    do {                                                        \
        if (!(condition)) {                                     \
            print("line " LINE(__LINE__) " fails\n");           \
            return 1;                                           \
        }                                                       \
    } while (0)

volatile uint32_t area[16] __attribute__((aligned(64))), sink;
volatile uint32_t entries, status, cycles, steps, places[4];

void monitor(uint32_t *frame) {
    cycles = CYCCNT;
    places[entries++ % 4] = frame[6];
    status = DFSR;
    DFSR = status;
    if (status & BKPT)
        FP_CTRL = 2;
    if (steps) {
        steps--;
        DEMCR |= MON_STEP;
    } else {
        DEMCR &= ~MON_STEP;
    }
}

__attribute__((naked)) void DebugMon_Handler(void) {
    __asm__("mov r0, sp; b monitor");
}

__attribute__((naked, noipa)) void nops(void) {
    __asm__("nop; nop; nop; nop; bx lr");
}

/* How often the monitor has run since this was last called. */
OPAQUE uint32_t taken(void) {
    uint32_t count = entries;
    entries = 0;
    return count;
}

OPAQUE int addresses(void) {
    CHECK(DWT_CTRL >> 28 == 4 && FUNCTION(1) == LNK1ENA && DEMCR == TRCENA);
    COMP(2) = (uint32_t)&area[4];
    MASK(2) = 4;
    FUNCTION(2) = ON_WRITE;

    /* With no monitor, a match only shows in the comparator, until that is read. */
    area[4] = 1;
    CHECK(FUNCTION(2) == (MATCHED | ON_WRITE) && FUNCTION(2) == ON_WRITE && !taken() && !DFSR);

    DEMCR |= MON_EN;
    area[3] = area[4];
    area[8] = 0;
    CHECK(!taken());
    ((volatile char *)area)[31] = 1;
    CHECK(taken() == 1 && status == DWTTRAP && area[7] != 0);

    /* Often enough for the loop to be translated. */
    FUNCTION(2) = ON_READ;
    for (int round = 0; round < 16 * 200; round++)
        area[round % 16] += 1;
    CHECK(taken() == 4 * 200);

    /* An event that cannot preempt is lost. */
    __asm__ volatile("cpsid i" ::: "memory");
    sink = area[4];
    __asm__ volatile("cpsie i" ::: "memory");
    CHECK(!taken());

    DEMCR &= ~TRCENA;
    sink = area[4];
    DEMCR |= TRCENA;
    FUNCTION(2) = TRIGGER_ON_WRITE;
    CHECK(FUNCTION(2) & MATCHED);
    area[4] = 0;
    CHECK(!taken() && FUNCTION(2) & MATCHED);

    /* A null pointer, at an offset. */
    COMP(2) = 0;
    MASK(2) = 6;
    FUNCTION(2) = ON_BOTH;
    __asm__ volatile("movs r0, #0; ldr r0, [r0, #60]" ::: "r0", "cc", "memory");
    FUNCTION(2) = 0;
    CHECK(taken() == 1);
    return 0;
}

OPAQUE int values(void) {
    volatile uint16_t *halves = (volatile uint16_t *)area;
    COMP(3) = (uint32_t)halves;
    MASK(3) = 2;
    COMP(1) = 0x12341234;
    FUNCTION(1) = ON_BOTH | DATAVMATCH | HALFWORD | 3 << 12 | 3 << 16;
    halves[0] = 0x1235;
    halves[2] = 0x1234;
    CHECK(!taken());
    halves[1] = 0x1234;
    CHECK(taken() == 1);
    sink = halves[0] + halves[1];
    FUNCTION(1) = 0;
    CHECK(taken() == 1);
    return 0;
}

OPAQUE int counter(void) {
    DWT_CTRL |= 1;
    COMP(0) = 5000;
    CYCCNT = 0;
    FUNCTION(0) = ON_PC | CYCMATCH;
    while (!entries) {
    }
    CHECK(taken() == 1 && cycles - 5000 < 16);
    COMP(0) = 100000;
    __asm__ volatile("wfi" ::: "memory");
    FUNCTION(0) = 0;
    CHECK(taken() == 1 && cycles - 100000 < 16);
    return 0;
}

OPAQUE int instructions(void) {
    uint32_t second = ((uint32_t)nops & ~1) + 2;
    COMP(0) = second;
    FUNCTION(0) = ON_PC;
    nops();
    nops();
    FUNCTION(0) = 0;
    CHECK(taken() == 2 && status == DWTTRAP && places[0] == second + 2);

    FP_CTRL = 1;
    CHECK(FP_CTRL == 0x60 || FP_CTRL == 0x10000080);
    FP_COMP0 = FP_CTRL >> 28 ? second | 1 : (second & 2 ? 1u << 31 : 1u << 30) | (second & ~3) | 1;
    FP_CTRL = 3;
    steps = 2;
    nops();
    CHECK(taken() == 3 && status == HALTED);
    CHECK(places[0] == second && places[1] == second + 2 && places[2] == second + 4);

    /* MON_PEND needs no MON_EN. */
    DEMCR = MON_PEND;
    CHECK(taken() == 1 && status == 0 && DEMCR == 0);
    return 0;
}

int main(void) {
    return addresses() || values() || counter() || instructions();
}
