/* Clocks and pins, for which each family has its own functions. */

#include "support.h"
#include <libopencm3/cm3/systick.h>
#include <libopencm3/stm32/flash.h>

volatile uint32_t milliseconds;

void run_at_full_speed(void) {
    /* The F4's set-up writes to PWR, but leaves its clock to the caller. */
    rcc_periph_clock_enable(RCC_PWR);
#if defined(STM32F0)
    rcc_clock_setup_in_hse_8mhz_out_48mhz();
#elif defined(STM32F1)
    rcc_clock_setup_in_hse_8mhz_out_72mhz();
#elif defined(STM32F4)
    rcc_clock_setup_hse_3v3(&rcc_hse_8mhz_3v3[RCC_CLOCK_3V3_168MHZ]);
#elif defined(STM32L1)
    rcc_clock_setup_pll(&rcc_clock_config[RCC_CLOCK_VRANGE1_HSI_PLL_32MHZ]);
#else
    rcc_osc_on(RCC_HSI16);
    rcc_wait_for_osc_ready(RCC_HSI16);
    flash_set_ws(4);
    rcc_set_main_pll(RCC_PLLCFGR_PLLSRC_HSI16, 4, 40, 0, 0, RCC_PLLCFGR_PLLR_DIV2);
    rcc_osc_on(RCC_PLL);
    rcc_wait_for_osc_ready(RCC_PLL);
    rcc_set_sysclk_source(RCC_CFGR_SW_PLL);
    rcc_wait_for_sysclk_status(RCC_PLL);
    rcc_ahb_frequency = rcc_apb1_frequency = rcc_apb2_frequency = 80000000;
#endif
}

void sys_tick_handler(void) {
    milliseconds++;
}

/* On the reference clock, which is an eighth of the processor's. */
void start_systick(void) {
    STK_CSR = 0;
    systick_set_reload(rcc_ahb_frequency / 8000 - 1);
    systick_clear();
    systick_interrupt_enable();
    systick_counter_enable();
}

void sleep_for(uint32_t length_ms) {
    uint32_t start = milliseconds;
    while (milliseconds - start < length_ms)
        __asm__ volatile("wfi" ::: "memory");
}

#ifdef STM32F1

void route_output(uint32_t port, uint16_t pins, uint8_t) {
    gpio_set_mode(port, GPIO_MODE_OUTPUT_50_MHZ, GPIO_CNF_OUTPUT_ALTFN_PUSHPULL, pins);
}

void route_input(uint32_t port, uint16_t pins, uint8_t) {
    gpio_set_mode(port, GPIO_MODE_INPUT, GPIO_CNF_INPUT_FLOAT, pins);
}

void route_open_drain(uint32_t port, uint16_t pins, uint8_t) {
    gpio_set_mode(port, GPIO_MODE_OUTPUT_50_MHZ, GPIO_CNF_OUTPUT_ALTFN_OPENDRAIN, pins);
}

void make_output(uint32_t port, uint16_t pins) {
    gpio_set_mode(port, GPIO_MODE_OUTPUT_2_MHZ, GPIO_CNF_OUTPUT_PUSHPULL, pins);
}

void make_pulled_up_input(uint32_t port, uint16_t pins) {
    gpio_set(port, pins);
    gpio_set_mode(port, GPIO_MODE_INPUT, GPIO_CNF_INPUT_PULL_UPDOWN, pins);
}

void make_analog(uint32_t port, uint16_t pins) {
    gpio_set_mode(port, GPIO_MODE_INPUT, GPIO_CNF_INPUT_ANALOG, pins);
}

#else

void route_output(uint32_t port, uint16_t pins, uint8_t function) {
    gpio_set_af(port, function, pins);
    gpio_mode_setup(port, GPIO_MODE_AF, GPIO_PUPD_NONE, pins);
}

void route_input(uint32_t port, uint16_t pins, uint8_t function) {
    route_output(port, pins, function);
}

void route_open_drain(uint32_t port, uint16_t pins, uint8_t function) {
    gpio_set_output_options(port, GPIO_OTYPE_OD, 0, pins);
    gpio_set_af(port, function, pins);
    gpio_mode_setup(port, GPIO_MODE_AF, GPIO_PUPD_PULLUP, pins);
}

void make_output(uint32_t port, uint16_t pins) {
    gpio_mode_setup(port, GPIO_MODE_OUTPUT, GPIO_PUPD_NONE, pins);
}

void make_pulled_up_input(uint32_t port, uint16_t pins) {
    gpio_mode_setup(port, GPIO_MODE_INPUT, GPIO_PUPD_PULLUP, pins);
}

void make_analog(uint32_t port, uint16_t pins) {
    gpio_mode_setup(port, GPIO_MODE_ANALOG, GPIO_PUPD_NONE, pins);
}

#endif
