/* Starts the clocks of an STM32F405, in the ways that vendors' code does. */
#include "firmware.h"

#define RCC_CR REGISTER(0x40023800)
#define RCC_CFGR REGISTER(0x40023808)
#define HSEON (1 << 16)
#define HSERDY (1 << 17)
#define PLLON (1 << 24)
#define PLLRDY (1 << 25)

static volatile unsigned ticks;

void on_tick(void) { ticks++; }

__attribute__((noinline)) static int start_oscillator(void) {
    RCC_CR |= HSEON;
#if defined(COUNTED)
    for (volatile int turn = 0; !(RCC_CR & HSERDY); turn++)
        if (turn == 0x500)
            return 0;
#elif defined(TIMED)
    SYST_RVR = 16000, SYST_CSR = 7;
    while (!(RCC_CR & HSERDY))
        if (ticks > 10)
            return 0;
#else
    while (!(RCC_CR & HSERDY)) {}
#endif
    return 1;
}

int main(void) {
    if (!start_oscillator())
        return 3;
#ifdef WITH_PLL
    RCC_CR |= PLLON;
    while (!(RCC_CR & PLLRDY)) {}
    RCC_CR &= ~PLLON;
    while (RCC_CR & PLLRDY) {}
    RCC_CFGR |= 2;
    while ((RCC_CFGR & 0xc) != 8) {}
#endif
    print("running\n");
    return 0;
}
