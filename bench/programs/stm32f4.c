/* An STM32F407 at 168 MHz, on bare registers from RM0090. WORK names the function to run. */
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define FLASH_ACR REGISTER(0x40023c00)
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_BSRR REGISTER(0x40020018)
#define GPIOA_AFRL REGISTER(0x40020020)
#define USART2_SR REGISTER(0x40004400)
#define USART2_DR REGISTER(0x40004404)
#define USART2_BRR REGISTER(0x40004408)
#define USART2_CR1 REGISTER(0x4000440c)
#define USART2_CR3 REGISTER(0x40004414)
#define SPI2_CR1 REGISTER(0x40003800)
#define SPI2_SR REGISTER(0x40003808)
#define SPI2_DR REGISTER(0x4000380c)
#define DMA1_HIFCR REGISTER(0x4002600c)
#define DMA1_S6CR REGISTER(0x400260a0)
#define DMA1_S6NDTR REGISTER(0x400260a4)
#define DMA1_S6PAR REGISTER(0x400260a8)
#define DMA1_S6M0AR REGISTER(0x400260ac)
#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_DIER REGISTER(0x4000000c)
#define TIM2_SR REGISTER(0x40000010)
#define TIM2_CNT REGISTER(0x40000024)
#define TIM2_ARR REGISTER(0x4000002c)
#define SYST_CSR REGISTER(0xe000e010)
#define SYST_RVR REGISTER(0xe000e014)
#define NVIC_ISER0 REGISTER(0xe000e100)

enum { CORE_HZ = 168000000, APB1_HZ = 42000000, TIMER_HZ = 84000000, BAUD = 921600, USUAL_BAUD = 115200 };
enum { DMA1_STREAM6_IRQ = 17, TIM2_IRQ = 28, TXE = 1 << 7, SPI_RXNE = 1 };

static volatile uint32_t ticks;
static uint32_t table[256];
static const char line[] = "The quick brown fox jumps over the lazy dog, and then does so once again.\n";

static void start_chip(void) {
    RCC_CR |= 1 << 16;
    while (!(RCC_CR & 1 << 17)) {}
    /* 8 MHz / 8 * 336 / 2, with APB1 at a quarter and APB2 at half of that. */
    RCC_PLLCFGR = 7 << 24 | 1 << 22 | 336 << 6 | 8;
    RCC_CR |= 1 << 24;
    while (!(RCC_CR & 1 << 25)) {}
    FLASH_ACR = 5;
    RCC_CFGR = 4 << 13 | 5 << 10 | 2;
    while ((RCC_CFGR >> 2 & 3) != 2) {}

    RCC_AHB1ENR |= 1 << 21 | 1;
    RCC_APB1ENR |= 1 << 17 | 1;
    GPIOA_AFRL = 7 << 8;
    GPIOA_MODER |= 1 << 10 | 2 << 4;
    USART2_BRR = APB1_HZ / BAUD;
    USART2_CR1 = 1 << 13 | 1 << 3;
}

static void send_line(void) {
    DMA1_HIFCR = 0x3d << 16;
    DMA1_S6NDTR = sizeof line - 1;
    DMA1_S6CR = 4 << 25 | 1 << 10 | 1 << 6 | 1 << 4 | 1;
}

static void on_timer(void) {
    TIM2_SR = 0;
    GPIOA_BSRR = ++ticks & 1 ? 1 << 5 : 1 << 21;
}

static void on_systick(void) { ticks++; }

/* Computes without a pause, under a 10 kHz interrupt and with the UART always sending by DMA. */
void busy_fast_uart(void) {
    DMA1_S6PAR = (uint32_t)&USART2_DR;
    DMA1_S6M0AR = (uint32_t)line;
    USART2_CR3 = 1 << 7;
    NVIC_ISER0 = 1 << DMA1_STREAM6_IRQ | 1 << TIM2_IRQ;
    send_line();
    TIM2_ARR = TIMER_HZ / 10000 - 1;
    TIM2_DIER = TIM2_CR1 = 1;
    for (uint32_t hash = 1; ticks < SECONDS * 10000;)
        for (int index = 0; index < 256; index++) {
            hash = (hash ^ table[hash >> 24]) * 16777619 + index;
            table[index] = hash & 1 ? hash >> 3 : ~hash;
        }
}

void busy(void) {
    USART2_BRR = APB1_HZ / USUAL_BAUD;
    busy_fast_uart();
}

void poll_timer(void) {
    TIM2_CR1 = 1;
    while (TIM2_CNT < SECONDS * (uint32_t)TIMER_HZ) {}
}

void poll_flag(void) {
    TIM2_ARR = TIMER_HZ / 1000 - 1;
    TIM2_CR1 = 1;
    for (int count = 0; count < SECONDS * 1000; count++) {
        while (!(TIM2_SR & 1)) {}
        TIM2_SR = 0;
    }
}

void poll_uart(void) {
    for (int count = 0; count < SECONDS * (BAUD / 10); count++) {
        while (!(USART2_SR & TXE)) {}
        USART2_DR = line[count % (sizeof line - 1)];
    }
}

void poll_spi(void) {
    RCC_APB1ENR |= 1 << 14;
    /* A master at a 64th of APB1, with no NSS pin. */
    SPI2_CR1 = 3 << 8 | 1 << 6 | 5 << 3 | 1 << 2;
    for (int count = 0; count < SECONDS * (APB1_HZ / 64 / 8); count++) {
        SPI2_DR = count;
        while (!(SPI2_SR & SPI_RXNE)) {}
        (void)SPI2_DR;
    }
}

void poll_systick(void) {
    SYST_RVR = CORE_HZ / 1000 - 1;
    SYST_CSR = 5;
    for (int count = 0; count < SECONDS * 1000; count++)
        while (!(SYST_CSR & 1 << 16)) {}
}

void idle(void) {
    SYST_RVR = CORE_HZ / 1000 - 1;
    SYST_CSR = 7;
    while (ticks < SECONDS * 1000)
        __asm volatile("wfi");
}

/* SRAM starts as zeros, so nothing needs setting up. */
void reset(void) {
    start_chip();
    WORK();
    __asm volatile("movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab; .ltorg");
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))0x20020000, reset, [15] = on_systick, [16 + DMA1_STREAM6_IRQ] = send_line, [16 + TIM2_IRQ] = on_timer,
};
