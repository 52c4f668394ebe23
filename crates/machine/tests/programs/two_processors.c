/* For cases/boards/two-processors.toml. It prints a line for each step, and ends with both processors asleep. */
#include "clocks.h"

enum { ROUNDS = 3000 };
/* How late the first processor can be: it may wait for one turn of the second at each end. */
enum { SLACK = 300 };

static volatile uint32_t counter, has_second_counted, mail, answer, rings, expired_at, routine[2];

static uint32_t ticks(void) { return ~STOPWATCH->value; }

static int is_about(uint32_t found, uint32_t expected) { return found - expected + SLACK <= 2 * SLACK; }

static void wait_until(uint32_t time) {
    while (ticks() < time) {}
}

static void count(void) {
    for (int round = 0; round < ROUNDS; round++) __atomic_fetch_add(&counter, 1, __ATOMIC_RELAXED);
}

static void post(volatile uint32_t *box, uint32_t value) {
    *box = value;
    __asm__ volatile("sev");
}

static uint32_t await(volatile uint32_t *box) {
    while (!*box) __asm__ volatile("wfe");
    return *box;
}

void second_irq1(void) {
    stop_timer(DOORBELL);
    post(&rings, rings + 1);
}

void second_main(void) {
    count();
    post(&has_second_counted, 1);
    post(&answer, await(&mail) + 1);
    NVIC_ISER = 1 << 1;
    sleep_for_good();
}

static uint32_t call_often(void) {
    uint32_t sum = 0;
    for (int call = 0; call < 5000; call++) sum += ((uint32_t (*)(void))((uint32_t)routine | 1))();
    return sum;
}

static void replace_hot_code(void) {
    /* movs r0, #N; bx lr */
    static const uint32_t returns_7 = 0x47702007;
    routine[0] = 0x47702001;
    CHECK(call_often() == 5000);
    start_dma(DMA, &returns_7, routine, 1 | DMA_WORDS);
    while (DMA->enabled) {}
    CHECK(call_often() == 35000);
}

void irq0(void) {
    expired_at = ticks();
    stop_timer(TIMER);
}

static void change_the_timers_clock(void) {
    uint32_t start = ticks();
    NVIC_ISER = 1 << 0;
    start_timer(TIMER, 30000);
    wait_until(start + 10000); /* 20,000 counts are left. */
    TIMER_CLOCK->divide = 2;
    wait_until(start + 20000); /* 15,000. */
    TIMER_CLOCK->multiply = 0;
    uint32_t held = TIMER->value;
    wait_until(start + 30000);
    CHECK(TIMER->value == held && is_about(held, 15000));
    TIMER_CLOCK->multiply = 3;
    __asm__ volatile("wfi");
    CHECK(is_about(expired_at - start, 40000));
}

static uint32_t time_8000_instructions(void) {
    uint32_t start = ticks(), rounds = 4000;
    __asm__ volatile("1: subs %0, #1; bne 1b" : "+r"(rounds) : : "cc");
    return ticks() - start;
}

static void change_the_cores_clock(void) {
    CHECK(is_about(time_8000_instructions(), 8000));
    CORE_CLOCK->divide = 5;
    CHECK(is_about(time_8000_instructions(), 40000));
    uint32_t start = ticks();
    start_timer(ALARM, 7000);
    CORE_CLOCK->multiply = 0;
    CHECK(is_about(ticks() - start, 7000) && CORE_CLOCK->divide == 1);
    stop_timer(ALARM);
}

int main(void) {
    STOPWATCH->reload = ~0u;
    STOPWATCH->ctrl = TIMER_ON;

    count();
    await(&has_second_counted);
    CHECK(counter == 2 * ROUNDS);
    print("counted\n");

    wait_until(ticks() + 1000);
    post(&mail, 41);
    CHECK(await(&answer) == 42);
    print("answered\n");

    wait_until(ticks() + 1000);
    start_timer(DOORBELL, 1);
    CHECK(await(&rings) == 1);
    print("rung\n");

    replace_hot_code();
    print("copied\n");
    change_the_timers_clock();
    change_the_cores_clock();
    print("timed\n");
    sleep_for_good();
}
