/* Switches of every size, literals of every kind, and functions that only pointers lead to. */
volatile int in, out;
volatile double real;

#define STEP(n) out = in * (n) + 0x1234567;
#define STEPS(n) STEP(n) STEP(n + 1) STEP(n + 2) STEP(n + 3) STEP(n + 4) STEP(n + 5) STEP(n + 6) STEP(n + 7)
#define CASES(work) \
    case 3: work(3) break; case 4: out ^= 9; break; case 5: work(50) break; case 7: work(70) \
    case 8: out <<= 2; break; case 9: work(90) break; case 10: out = 0; break;
#define LONG(n) STEPS(n) STEPS(n + 8) STEPS(n + 16)

__attribute__((noinline)) void near(int n) { switch (n) { CASES(STEP) } }
__attribute__((noinline)) void far(int n) { switch (n) { CASES(LONG) default: out = 1; } }

/* Some of its cases lead backwards. */
__attribute__((noinline)) void again(void) {
    for (;;)
        switch (in) {
        case 0: case 2: case 6: continue;
        case 1: out++; continue;
        case 3: out--; continue;
        case 4: out *= 3; continue;
        case 5: return;
        }
}

static void leaf(void) { out = 0x48024802; }
static void with_doubles(void) { real = 3.14159e100; near(in); real = -2.5e-70; }
static void unreached_switch(void) { switch (in) { CASES(STEP) } }
static void threaded(void) {
    static const void *const next[] = {&&one, &&two, &&three};
one: STEP(11) goto *next[in];
two: STEP(12) goto *next[in];
three: STEP(13)
}

__attribute__((noinline, noreturn)) void fail(const char *why) { for (;;) out = (int)why; }

void (*const callbacks[])(void) = {leaf, with_doubles, unreached_switch, threaded};

void _start(void) {
    near(in), far(in), again(), callbacks[in]();
    fail("Here the program has come to its end.");
}

__attribute__((section(".vectors"), used)) static void (*const vectors[16])(void) = {
    (void (*)(void))0x20001000, _start, _start, _start,
};
