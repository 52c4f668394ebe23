/* Mistakes that a board would hide. -DMISTAKE=NAME makes one of them, several times over. */

#include "support.h"
#include <libopencm3/stm32/dma.h>
#include <libopencm3/stm32/flash.h>
#include <libopencm3/stm32/timer.h>
#include <libopencm3/stm32/usart.h>

enum { NONE, CLOCK_OFF, NO_PIN, WRONG_FUNCTION, WAIT_STATES, UNREACHABLE };

#if defined(STM32F0) || defined(STM32L4)
#define USART_DATA USART_TDR
#else
#define USART_DATA USART_DR
#endif

static void use_timer(void) {
    if (MISTAKE != CLOCK_OFF)
        rcc_periph_clock_enable(RCC_TIM3);
    TIM_PSC(TIM3) = 99; /* clock off */
    EXPECT_EQ(TIM_PSC(TIM3), MISTAKE == CLOCK_OFF ? 0 : 99);
}

static void use_uart(void) {
    rcc_periph_clock_enable(RCC_GPIOA);
    rcc_periph_clock_enable(RCC_USART2);
    usart_set_baudrate(USART2, 115200);
    usart_set_mode(USART2, USART_MODE_TX);
    usart_enable(USART2);
    /* Routing the pin after the UART is enabled is no mistake. */
    if (MISTAKE != NO_PIN)
        route_output(GPIOA, GPIO2, MISTAKE == WRONG_FUNCTION ? AF_USART + 1 : AF_USART);
    USART_DATA(USART2) = '.'; /* no pin */
    sleep_for(2);
    usart_disable(USART2);
}

static void set_wait_states(void) {
    uint32_t enough = FLASH_ACR;
    FLASH_ACR = MISTAKE == WAIT_STATES ? enough - 1 : enough; /* wait states */
    sleep_for(1);
    FLASH_ACR = enough;
}

#ifdef STM32F4
/* Only the processor reaches the core-coupled RAM. */
static void use_dma(void) {
    static const uint8_t source[4] = {1, 2, 3, 4};
    static uint8_t in_sram[4];
    volatile uint8_t *target = MISTAKE == UNREACHABLE ? (uint8_t *)0x10000000 : in_sram;
    rcc_periph_clock_enable(RCC_DMA2);
    dma_stream_reset(DMA2, 0);
    dma_set_peripheral_address(DMA2, 0, (uint32_t)source);
    dma_set_memory_address(DMA2, 0, (uint32_t)target);
    dma_set_number_of_data(DMA2, 0, sizeof source);
    DMA_SCR(DMA2, 0) = DMA_SxCR_DIR_MEM_TO_MEM | DMA_SxCR_PINC | DMA_SxCR_MINC | DMA_SxCR_EN; /* unreachable */
    sleep_for(2);
    EXPECT_EQ(dma_get_interrupt_flag(DMA2, 0, DMA_TEIF), MISTAKE == UNREACHABLE);
    EXPECT_EQ(target[3], MISTAKE == UNREACHABLE ? 0 : 4);
}
#endif

int main(void) {
    run_at_full_speed();
    start_systick();
    for (int round = 0; round < 3; round++) {
        use_timer();
        use_uart();
        set_wait_states();
#ifdef STM32F4
        use_dma();
#endif
    }
    finish();
}
