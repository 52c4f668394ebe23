/* Returns that never happen: a backtracking parser that leaves deep calls by longjmp. */
#include <setjmp.h>
#include "workload.h"

enum { LENGTH = 4096, MAX_DEPTH = 12 };
static char text[LENGTH + 1];
static const char *at;
static jmp_buf *handler;

static uint32_t sum(int depth);

/* A bracketed sum, or 1 if that is malformed. */
static uint32_t attempt(int depth) {
    jmp_buf here, *outer = handler;
    volatile uint32_t value = 1;
    handler = &here;
    if (!setjmp(here)) {
        uint32_t inner = sum(depth + 1);
        if (*at != ')') longjmp(here, 1);
        at++;
        value = inner;
    }
    handler = outer;
    return value;
}

__attribute__((noinline)) static uint32_t atom(int depth) {
    char next = *at;
    if (next) at++;
    if (next >= '0' && next <= '9') return next - '0';
    if (next == '(' && depth < MAX_DEPTH) return attempt(depth);
    longjmp(*handler, 1);
}

__attribute__((noinline)) static uint32_t product(int depth) {
    uint32_t value = atom(depth);
    return *at == '*' ? at++, value * product(depth) : value;
}

__attribute__((noinline)) static uint32_t sum(int depth) {
    uint32_t value = product(depth);
    return *at == '+' ? at++, value + sum(depth) : value;
}

int main(void) {
    static const char alphabet[] = "((((+++**)123579";
    uint32_t total = 0;
    for (int round = 0; round < AMOUNT(1000, 10); round++) {
        for (int i = 0; i < LENGTH; i++) text[i] = alphabet[next_random() % (sizeof alphabet - 1)];
        for (at = text; *at;) total = total * 31 + attempt(0);
    }
    printf("longjmp %08lx\n", (unsigned long)total);
    return 0;
}
