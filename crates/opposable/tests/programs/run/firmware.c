#include "firmware.h"

extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_top[];
int main(void);

static void call_host(int operation, const void *parameter) {
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = parameter;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

void print(const char *text) { call_host(0x04, text); }

void finish(int status) {
    const int block[] = {0x20026, status};
    call_host(0x20, block);
}

void reset(void) {
    for (volatile uint32_t *word = data_start; word < bss_end; word++)
        *word = word < data_end ? data_image[word - data_start] : 0;
    finish(main());
}

static void unexpected(void) { finish(255); }
void on_nmi(void) __attribute__((weak, alias("unexpected")));
void on_tick(void) __attribute__((weak, alias("unexpected")));
void on_interrupt(void) __attribute__((weak, alias("unexpected")));

__attribute__((section(".vectors"), used)) static void (*const vectors[48])(void) = {
    (void (*)(void))stack_top, reset, on_nmi, [3 ... 14] = unexpected, on_tick, [16 ... 47] = on_interrupt,
};
