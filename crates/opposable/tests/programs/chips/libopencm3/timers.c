/* A timer's update interrupt, and two timers that a wire joins. */

#include "support.h"
#include <libopencm3/stm32/timer.h>

static volatile uint32_t updates;

void tim3_isr(void) {
    timer_clear_flag(TIM3, TIM_SR_UIF);
    updates++;
}

static void count_microseconds(uint32_t timer, uint32_t period) {
    /* Behind a divided bus clock, timers run at twice its rate. */
    uint32_t hz = rcc_apb1_frequency * (rcc_apb1_frequency == rcc_ahb_frequency ? 1 : 2);
    timer_set_prescaler(timer, hz / 1000000 - 1);
    timer_set_period(timer, period - 1);
    timer_generate_event(timer, TIM_EGR_UG);
    timer_clear_flag(timer, TIM_SR_UIF);
}

void check_timer_against_systick(void) {
    rcc_periph_clock_enable(RCC_TIM3);
    count_microseconds(TIM3, 300);
    timer_enable_irq(TIM3, TIM_DIER_UIE);
    nvic_enable_irq(NVIC_TIM3_IRQ);
    sleep_for(1);
    timer_enable_counter(TIM3);
    sleep_for(20);
    timer_disable_counter(TIM3);
    EXPECT_NEAR(300 * updates + timer_get_counter(TIM3), 20000, 1);
    rcc_periph_reset_pulse(RST_TIM3);
    EXPECT_EQ(timer_get_counter(TIM3), 0);
}

/* TIM2 is in PWM input mode: a rising edge captures the period and restarts it, and a falling one the width. */
void check_pwm_input(void) {
    rcc_periph_clock_enable(RCC_TIM2);
    route_output(GPIOB, GPIO0, AF_TIM3);
    route_input(GPIOA, GPIO1, AF_TIM2);

    count_microseconds(TIM2, 0x10000);
    timer_ic_set_input(TIM2, TIM_IC1, TIM_IC_IN_TI2);
    timer_ic_set_input(TIM2, TIM_IC2, TIM_IC_IN_TI2);
    TIM_CCER(TIM2) |= TIM_CCER_CC1P;
    timer_slave_set_trigger(TIM2, TIM_SMCR_TS_TI2FP2);
    timer_slave_set_mode(TIM2, TIM_SMCR_SMS_RM);
    timer_ic_enable(TIM2, TIM_IC1);
    timer_ic_enable(TIM2, TIM_IC2);
    timer_enable_counter(TIM2);

    count_microseconds(TIM3, 400);
    timer_set_oc_mode(TIM3, TIM_OC3, TIM_OCM_PWM1);
    timer_set_oc_value(TIM3, TIM_OC3, 150);
    timer_enable_oc_output(TIM3, TIM_OC3);
    timer_enable_counter(TIM3);

    sleep_for(3);
    EXPECT_NEAR(TIM_CCR2(TIM2), 400, 1);
    EXPECT_NEAR(TIM_CCR1(TIM2), 150, 1);
    rcc_periph_reset_pulse(RST_TIM2);
    rcc_periph_reset_pulse(RST_TIM3);
}
