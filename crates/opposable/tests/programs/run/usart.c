/* Reads the console of an STM32G071 in the way that MANNER names, and answers, until a full stop. Registers are those
   of RM0444. */
#include "firmware.h"

#define POLLING 0     /* Echoes in upper case. */
#define INTERRUPT 1   /* Likewise. */
#define STOP 2        /* Likewise, and waits in Stop. */
#define LINES 3       /* By DMA until the line is idle. Sends back each burst in brackets. */
#define FOUR_BYTES 4  /* Likewise, but each transfer ends after four bytes, and a pause follows it. */

#define RCC(offset) REGISTER(0x40021000 + (offset))
#define GPIOA(offset) REGISTER(0x50000000 + (offset))
#define USART2(offset) REGISTER(0x40004400 + (offset))
#define CR1 USART2(0x00)
#define CR3 USART2(0x08)
#define ISR USART2(0x1c)
#define ICR USART2(0x20)
#define RDR USART2(0x24)
#define TDR USART2(0x28)
#define DMA(offset) REGISTER(0x40020000 + (offset))
#define SCR REGISTER(0xe000ed10)

enum { UESM = 2, IDLE = 0x10, RXNE = 0x20, TC = 0x40, TXE = 0x80, DMAR = 0x40 };

static volatile int is_done, is_idle;
static char buffer[64];

static void send(char byte) {
    while (!(ISR & TXE)) {}
    TDR = byte;
    is_done = byte == '.' || is_done;
}

static void echo(void) {
    if (ISR & RXNE) {
        char byte = RDR;
        send(byte >= 'a' && byte <= 'z' ? byte - 'a' + 'A' : byte);
    }
}

static void pause(unsigned milliseconds) {
    SYST_RVR = 16000 - 1, SYST_CSR = 7;
    while (milliseconds--)
        __asm__ volatile("wfi");
    SYST_CSR = 0;
}

void on_tick(void) {}

void on_interrupt(void) {
    if (MANNER >= LINES) {
        ICR = IDLE, is_idle = 1;
    } else {
        echo();
        while (MANNER == STOP && !(ISR & TC)) {}
    }
}

static void read_burst(unsigned size) {
    /* Drivers throw away what came before they asked. */
    (void)RDR;
    ICR = 0x1f, is_idle = 0;
    DMA(0x0c) = size, DMA(0x10) = (uint32_t)&RDR, DMA(0x14) = (uint32_t)buffer, DMA(0x08) = 0x81;
    CR3 = DMAR;
    if (MANNER == LINES) {
        CR1 |= IDLE;
        SLEEP_UNTIL(is_idle);
    } else {
        while (DMA(0x0c))
            pause(2);
    }
    CR1 &= ~IDLE, CR3 = 0, DMA(0x08) = 0;
    send('[');
    for (unsigned i = 0; i < size - DMA(0x0c); i++)
        send(buffer[i]);
    send(']');
}

int main(void) {
    RCC(0x34) = 1, RCC(0x38) |= 1, RCC(0x3c) = 3 << 17;
    /* USART2 runs from HSI16. USART3 is off, and must not become the console. */
    RCC(0x54) = 2 << 2;
#ifndef UNROUTED
    GPIOA(0x20) = 0x1100, GPIOA(0x00) &= ~0x50;
#endif
    REGISTER(0x40020800) = 52;
    USART2(0x0c) = 139;
    CR1 = 0xd | (MANNER == STOP ? UESM : 0);
    enable_interrupt(28);
#ifndef SILENT
    /* After so long, a look at the status could be a rare poll for input. */
    pause(150);
    send('>');
    while (!(ISR & TC)) {}
#endif
    if (MANNER == INTERRUPT || MANNER == STOP) {
        SCR = MANNER == STOP ? 4 : 0;
        CR1 |= RXNE;
        SLEEP_UNTIL(is_done);
    }
    while (!is_done)
        MANNER == POLLING ? echo() : read_burst(MANNER == LINES ? sizeof buffer : 4);
    /* The last bytes are still on their way. */
    return 0;
}
