/* The least that a Cortex-M needs ahead of newlib's start-up code: a vector table, and its FPU on. */
void _start(void);

#define CPACR (*(volatile unsigned *)0xe000ed88)
#define STACK_TOP 0x22000000

static void reset(void) {
#ifdef __ARM_FP
    CPACR |= 0xf << 20;
    __asm__ volatile("dsb; isb");
#endif
    _start();
}

__attribute__((section(".vectors"), used)) void (*const vectors[])(void) = {(void (*)(void))STACK_TOP, reset};
