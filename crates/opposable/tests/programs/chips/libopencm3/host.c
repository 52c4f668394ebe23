/* Reports, the true time and the exit status, by semihosting. */

#include "support.h"
#include <stdarg.h>
#include <stdio.h>

enum { SYS_WRITE0 = 0x04, SYS_EXIT_EXTENDED = 0x20, SYS_ELAPSED = 0x30, SYS_TICKFREQ = 0x31 };
enum { APPLICATION_EXIT = 0x20026 };

unsigned failures;

static uint32_t call(uint32_t operation, void *argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

void print(const char *format, ...) {
    char text[100];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    call(SYS_WRITE0, text);
}

uint32_t true_micros(void) {
    uint64_t ticks;
    call(SYS_ELAPSED, &ticks);
    return ticks / (call(SYS_TICKFREQ, 0) / 1000000);
}

void finish(void) {
    for (;;)
        call(SYS_EXIT_EXTENDED, (uint32_t[]){APPLICATION_EXIT, failures});
}

void expect_near(const char *file, int line, uint32_t found, uint32_t expected, uint32_t tolerance) {
    if ((found > expected ? found - expected : expected - found) <= tolerance)
        return;
    failures++;
    print("  %s:%d: found %lu, expected %lu within %lu\n", file, line, found, expected, tolerance);
}
