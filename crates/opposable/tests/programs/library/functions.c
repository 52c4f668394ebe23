/* Functions of every shape that the procedure call standard treats differently. */
#include <stdint.h>
#include <stdio.h>

#define KEPT __attribute__((noipa, used))

uint32_t seed = 0x1234;

KEPT uint32_t next_seed(void) { return seed++; }

KEPT int32_t weigh(int a, int b, int c, int d, int e, int f) { return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f; }

/* `b` skips r1, and `d` skips a word of the stack. */
KEPT int64_t widen(int32_t a, int64_t b, int32_t c, int64_t d) { return a + b * c - d; }

/* In floating-point registers, `c` goes back to fill the gap before `b`. */
KEPT double blend(float a, double b, float c, int d) { return a * b + c - d; }

KEPT float halve(float a) { return a / 2; }

/* `i` finds no register, and then neither may `j`, though there is a gap. */
KEPT double spill(float a, double b, double c, double d, double e, double f, double g, double h, double i, float j,
                  int k) {
    return a + b + c + d + e + f + g + h + 100 * i + 1000 * j + 10000 * k;
}

KEPT void shout(char *to, const char *from, int length) {
    for (int i = 0; i < length; i++) to[i] = from[i] - 'a' + 'A';
}

KEPT int64_t widen_twice(void) { return widen(-1, 1LL << 40, 3, 4) + widen(5, 6, 7, 8); }

KEPT double blend_twice(void) { return 2 * blend(1.5f, 2.5, 3.5f, 4); }

int main(int argc, char **argv) {
    printf("%s %d\n", argv[argc - 1], (int)weigh(argc, 0, 0, 0, 0, 1));
    return 3;
}
