/* EXTI from a wire, and from the button that ends Stop mode. */

#include "support.h"
#include <libopencm3/cm3/scb.h>
#include <libopencm3/stm32/exti.h>
#include <libopencm3/stm32/pwr.h>

#if defined(STM32F0)
#define RCC_SELECTOR RCC_SYSCFG_COMP
#define NVIC_EXTI9_5_IRQ NVIC_EXTI4_15_IRQ
#define NVIC_EXTI15_10_IRQ NVIC_EXTI4_15_IRQ
#elif defined(STM32F1)
#define RCC_SELECTOR RCC_AFIO
#else
#define RCC_SELECTOR RCC_SYSCFG
#endif

static volatile uint32_t edges, presses;

static void on_edge(void) {
    uint32_t pending = exti_get_flag_status(EXTI6 | EXTI13);
    exti_reset_request(pending);
    edges += !!(pending & EXTI6);
    presses += !!(pending & EXTI13);
}

#ifdef STM32F0
void exti4_15_isr(void) __attribute__((alias("on_edge")));
#else
void exti9_5_isr(void) __attribute__((alias("on_edge")));
void exti15_10_isr(void) __attribute__((alias("on_edge")));
#endif

static uint32_t edges_in_three_toggles(enum exti_trigger_type trigger) {
    gpio_clear(GPIOB, GPIO1);
    exti_set_trigger(EXTI6, trigger);
    sleep_for(1);
    edges = 0;
    for (int toggle = 0; toggle < 3; toggle++) {
        gpio_toggle(GPIOB, GPIO1);
        sleep_for(1);
    }
    return edges;
}

void check_exti(void) {
    rcc_periph_clock_enable(RCC_SELECTOR);
    make_output(GPIOB, GPIO1);
    make_pulled_up_input(GPIOA, GPIO6);
    exti_select_source(EXTI6, GPIOA);
    exti_enable_request(EXTI6);
    nvic_enable_irq(NVIC_EXTI9_5_IRQ);
    EXPECT_EQ(edges_in_three_toggles(EXTI_TRIGGER_RISING), 2);
    EXPECT_EQ(edges_in_three_toggles(EXTI_TRIGGER_FALLING), 1);
    EXPECT_EQ(edges_in_three_toggles(EXTI_TRIGGER_BOTH), 3);
    exti_select_source(EXTI6, GPIOC);
    EXPECT_EQ(edges_in_three_toggles(EXTI_TRIGGER_BOTH), 0);
    exti_disable_request(EXTI6);
}

void check_stop(void) {
    make_pulled_up_input(GPIOC, GPIO13);
    exti_select_source(EXTI13, GPIOC);
    exti_set_trigger(EXTI13, EXTI_TRIGGER_FALLING);
    exti_enable_request(EXTI13);
    nvic_enable_irq(NVIC_EXTI15_10_IRQ);

    uint32_t start = milliseconds;
    SCB_SCR |= SCB_SCR_SLEEPDEEP;
    AWAIT(presses == 1);
    SCB_SCR &= ~SCB_SCR_SLEEPDEEP;
    EXPECT_NEAR(true_micros(), 300000, 2000);
    EXPECT_NEAR(milliseconds, start, 1);
    EXPECT(!(RCC_CR & RCC_CR_PLLON));
    exti_disable_request(EXTI13);
    run_at_full_speed();
}
