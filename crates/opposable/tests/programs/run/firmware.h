/* A small run-time for Cortex-M test programs. What main returns is the exit status. */
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYST_CSR REGISTER(0xe000e010)
#define SYST_RVR REGISTER(0xe000e014)

/* Ends the program with the number of the line as its status. */
#define CHECK(condition) ((condition) ? (void)0 : finish(__LINE__))

/* A program may define these. One handler serves all external interrupts. */
void on_nmi(void);
void on_tick(void);
void on_interrupt(void);

void finish(int status);
void print(const char *text);

static inline void enable_interrupt(unsigned line) { REGISTER(0xe000e100) = 1u << line; }

/* Interrupts are masked around the test, or one could come between it and the sleep. */
#define SLEEP_UNTIL(condition)                              \
    do {                                                    \
        __asm__ volatile("cpsid i" ::: "memory");           \
        while (!(condition))                                \
            __asm__ volatile("wfi; cpsie i; isb; cpsid i"); \
        __asm__ volatile("cpsie i" ::: "memory");           \
    } while (0)
