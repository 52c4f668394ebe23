/* The console by interrupt, a pair of UARTs of which one uses DMA and the other interrupts, and DMA by itself. */

#include "support.h"
#include <ctype.h>
#include <libopencm3/stm32/dma.h>
#include <libopencm3/stm32/usart.h>
#include <string.h>

#if defined(STM32F0) || defined(STM32L4)
#define USART1_TRANSMITTED &USART_TDR(USART1)
#define USART1_RECEIVED &USART_RDR(USART1)
#else
#define USART1_TRANSMITTED &USART_DR(USART1)
#define USART1_RECEIVED &USART_DR(USART1)
#endif

#if defined(STM32F0)
#define usart3_isr usart3_4_isr
#define NVIC_USART3_IRQ NVIC_USART3_4_IRQ
#define RCC_DMA1 RCC_DMA
enum { TX_CHANNEL = 2, RX_CHANNEL = 3 };
#elif defined(STM32F4)
enum { TX_CHANNEL = 7, RX_CHANNEL = 2 };
#else
enum { TX_CHANNEL = 4, RX_CHANNEL = 5 };
#endif

/* Ten bits at 115,200 baud. */
enum { FRAME_MICROS = 87 };
enum { LENGTH = 60 };

enum direction { TO_PERIPHERAL, FROM_PERIPHERAL, BETWEEN_MEMORIES };

/* A UART that interrupts drive. */
struct port {
    uint32_t usart;
    const uint8_t *to_send;
    volatile unsigned unsent, count, received_at;
    uint8_t received[LENGTH];
};

static struct port console = {.usart = USART2}, peer = {.usart = USART3};

static void serve(struct port *port) {
    if (usart_get_flag(port->usart, USART_FLAG_RXNE)) {
        port->received[port->count++ % LENGTH] = usart_recv(port->usart);
        port->received_at = true_micros();
    }
    if (port->unsent && usart_get_flag(port->usart, USART_FLAG_TXE)) {
        usart_send(port->usart, *port->to_send++);
        if (--port->unsent == 0)
            usart_disable_tx_interrupt(port->usart);
    }
}

void usart2_isr(void) {
    serve(&console);
}

void usart3_isr(void) {
    serve(&peer);
}

static void send(struct port *port, const void *bytes, unsigned length) {
    port->to_send = bytes;
    port->unsent = length;
    usart_enable_tx_interrupt(port->usart);
    AWAIT(port->unsent == 0 && usart_get_flag(port->usart, USART_FLAG_TC));
}

static void open_uart(uint32_t usart) {
    usart_set_baudrate(usart, 115200);
    usart_set_mode(usart, USART_MODE_TX_RX);
    usart_enable(usart);
}

/* Answers a line with the same in capitals. */
void check_console(void) {
    rcc_periph_clock_enable(RCC_USART2);
    route_output(GPIOA, GPIO2, AF_USART);
    route_input(GPIOA, GPIO3, AF_USART);
    usart_enable_rx_interrupt(USART2);
    nvic_enable_irq(NVIC_USART2_IRQ);
    open_uart(USART2);
    send(&console, "> ", 2);
    AWAIT(memchr(console.received, '\n', LENGTH));
    for (unsigned index = 0; index < LENGTH; index++)
        console.received[index] = toupper(console.received[index]);
    send(&console, console.received, console.count);
}

#ifdef STM32F4

#define DMA DMA2
#define RCC_DMA_CONTROLLER RCC_DMA2

static void start_dma(uint8_t stream, enum direction direction, volatile void *other, void *memory) {
    static const uint32_t modes[] = {
        DMA_SxCR_DIR_MEM_TO_PERIPHERAL, DMA_SxCR_DIR_PERIPHERAL_TO_MEM, DMA_SxCR_DIR_MEM_TO_MEM};
    dma_stream_reset(DMA, stream);
    dma_channel_select(DMA, stream, DMA_SxCR_CHSEL_4);
    dma_set_transfer_mode(DMA, stream, modes[direction]);
    if (direction == BETWEEN_MEMORIES) {
        dma_enable_fifo_mode(DMA, stream);
        dma_enable_peripheral_increment_mode(DMA, stream);
    }
    dma_set_peripheral_address(DMA, stream, (uint32_t)other);
    dma_set_memory_address(DMA, stream, (uint32_t)memory);
    dma_enable_memory_increment_mode(DMA, stream);
    dma_set_number_of_data(DMA, stream, LENGTH);
    dma_enable_stream(DMA, stream);
}

#else

#define DMA DMA1
#define RCC_DMA_CONTROLLER RCC_DMA1

static void start_dma(uint8_t channel, enum direction direction, volatile void *other, void *memory) {
    dma_channel_reset(DMA, channel);
    if (direction == TO_PERIPHERAL)
        dma_set_read_from_memory(DMA, channel);
    if (direction == BETWEEN_MEMORIES) {
        dma_enable_mem2mem_mode(DMA, channel);
        dma_enable_peripheral_increment_mode(DMA, channel);
    }
#ifdef STM32L4
    /* CSELR, which the library lacks. USART1 is request 2. */
    MMIO32(DMA + 0xa8) |= 2 << 4 * (channel - 1);
#endif
    dma_set_peripheral_address(DMA, channel, (uint32_t)other);
    dma_set_memory_address(DMA, channel, (uint32_t)memory);
    dma_enable_memory_increment_mode(DMA, channel);
    dma_set_number_of_data(DMA, channel, LENGTH);
    dma_enable_channel(DMA, channel);
}

#endif

/* In flash. */
static const char message[LENGTH] = "Pack my box with five dozen liquor jugs, and then ship it.\r\n";

void check_uart_pair(void) {
    rcc_periph_clock_enable(RCC_DMA_CONTROLLER);
    rcc_periph_clock_enable(RCC_USART1);
    rcc_periph_clock_enable(RCC_USART3);
    route_output(GPIOA, GPIO9, AF_USART);
    route_input(GPIOA, GPIO10, AF_USART);
#ifdef STM32F1
    gpio_primary_remap(AFIO_MAPR_SWJ_CFG_JTAG_OFF_SW_ON, AFIO_MAPR_USART3_REMAP_PARTIAL_REMAP);
#endif
    route_output(GPIOC, GPIO10, AF_USART);
    route_input(GPIOC, GPIO11, AF_USART);
    usart_enable_rx_interrupt(USART3);
    nvic_enable_irq(NVIC_USART3_IRQ);
    open_uart(USART1);
    open_uart(USART3);
    sleep_for(2);

    uint32_t start = true_micros();
    start_dma(TX_CHANNEL, TO_PERIPHERAL, USART1_TRANSMITTED, (void *)message);
    usart_enable_tx_dma(USART1);
    AWAIT(peer.count == LENGTH);
    EXPECT_NEAR(peer.received_at - start, LENGTH * FRAME_MICROS, FRAME_MICROS);
    EXPECT(memcmp(peer.received, message, LENGTH) == 0);
    EXPECT(dma_get_interrupt_flag(DMA, TX_CHANNEL, DMA_TCIF));

    char received[LENGTH] = {0};
    start_dma(RX_CHANNEL, FROM_PERIPHERAL, USART1_RECEIVED, received);
    usart_enable_rx_dma(USART1);
    send(&peer, message, LENGTH / 2);
    EXPECT(dma_get_interrupt_flag(DMA, RX_CHANNEL, DMA_HTIF));
    EXPECT(!dma_get_interrupt_flag(DMA, RX_CHANNEL, DMA_TCIF));
    send(&peer, message + LENGTH / 2, LENGTH / 2);
    AWAIT(dma_get_interrupt_flag(DMA, RX_CHANNEL, DMA_TCIF));
    EXPECT(memcmp(received, message, LENGTH) == 0);
}

void check_memory_copy(void) {
    char copy[LENGTH] = {0};
    start_dma(1, BETWEEN_MEMORIES, (void *)message, copy);
    AWAIT(dma_get_interrupt_flag(DMA, 1, DMA_TCIF));
    EXPECT(memcmp(copy, message, LENGTH) == 0);
}
