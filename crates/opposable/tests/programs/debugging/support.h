/* What the test programs have in place of a C library. */
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define OPAQUE __attribute__((noipa))

static inline uintptr_t semihost(uintptr_t operation, const void *argument) {
    register uintptr_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
#if __ARM_ARCH_PROFILE == 'M'
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
#elif defined __thumb__
    __asm__ volatile("svc 0xab" : "+r"(r0) : "r"(r1) : "memory");
#else
    __asm__ volatile("svc 0x123456" : "+r"(r0) : "r"(r1) : "memory");
#endif
    return r0;
}

static inline void print(const char *text) {
    semihost(4, text);
}

static inline int read_character(void) {
    return semihost(7, 0);
}

static inline void start_systick(uint32_t period) {
    REGISTER(0xe000e014) = period - 1;
    REGISTER(0xe000e010) = 7;
}
