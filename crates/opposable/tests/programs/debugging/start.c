/* Start-up code for either profile. On a Cortex-M, every handler is the usual endless loop. */
#include "support.h"

int main(void);

static void finish(int status) {
    const uint32_t block[] = {0x20026, status};
    semihost(0x20, block);
}

/* The unwinding tables name these, and nothing here throws. */
void __aeabi_unwind_cpp_pr0(void) {}
void __aeabi_unwind_cpp_pr1(void) {}

#if __ARM_ARCH_PROFILE == 'M'
extern uint32_t stack_top, data_start, data_end, data_image;

void Reset_Handler(void) {
    for (volatile uint32_t *to = &data_start, *from = &data_image; to < &data_end;)
        *to++ = *from++;
#if defined __ARM_FP && !defined LEAVE_FPU_OFF
    REGISTER(0xe000ed88) = 0xf << 20;
#endif
    finish(main());
}

void Default_Handler(void) {
    for (;;) {
    }
}

#define HANDLER(name) void name(void) __attribute__((weak, alias("Default_Handler")))
HANDLER(HardFault_Handler);
HANDLER(SVC_Handler);
HANDLER(DebugMon_Handler);
HANDLER(PendSV_Handler);
HANDLER(SysTick_Handler);

__attribute__((section(".vectors"), used)) const void *const vectors[16] = {
    &stack_top, Reset_Handler, Default_Handler, HardFault_Handler,
    [11] = SVC_Handler, DebugMon_Handler, [14] = PendSV_Handler, SysTick_Handler,
};
#else
void _start(void) {
    finish(main());
}
#endif
