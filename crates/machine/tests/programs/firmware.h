/* Start-up for one or two processors, and the registers that the tests use. A reset leaves variables as they are. */
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
/* A failure exits with the number of its line. */
#define CHECK(condition) ((condition) ? (void)0 : finish(__LINE__))

#define NVIC_ISER REGISTER(0xe000e100)
#define AIRCR REGISTER(0xe000ed0c)
#define SYSRESETREQ 0x05fa0004

typedef volatile struct { uint32_t multiply, divide; } Divider;
typedef volatile struct { uint32_t ctrl, value, reload, intstatus; } Timer;
enum { TIMER_ON = 1, TIMER_INTERRUPTS = 8 };
typedef volatile struct { uint32_t data, state, ctrl, intstatus; } Uart;
typedef volatile struct { uint32_t cr0, cr1, dr, sr, cpsr, imsc, ris, mis, icr, dmacr; } Spi;
typedef volatile struct { uint32_t source, destination, lli, control, configuration, gap[3]; } Channel;
typedef volatile struct { uint32_t status[7], enabled, requests[4], configuration, gap[51]; Channel channel[2]; } Dma;
enum { DMA_WORDS = 2 << 18 | 2 << 21, DMA_NEXT_SOURCE = 1 << 26, DMA_NEXT_DESTINATION = 1 << 27 };

#define GPIO_OUTSET REGISTER(0x50000508)
#define GPIO_OUTCLR REGISTER(0x5000050c)
#define GPIO_IN REGISTER(0x50000510)
#define GPIO_DIRSET REGISTER(0x50000518)
#define GPIO_PIN_CNF(pin) REGISTER(0x50000700 + 4 * (pin))

static inline void call_host(uint32_t operation, const void *argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static inline void print(const char *text) { call_host(4, text); }

static void finish(uint32_t status) {
    uint32_t block[2] = {0x20026, status};
    call_host(0x20, block);
}

static inline void sleep_for_good(void) {
    for (;;) __asm__ volatile("wfi");
}

static inline void start_timer(Timer *timer, uint32_t count) {
    timer->reload = count;
    timer->ctrl = TIMER_ON | TIMER_INTERRUPTS;
}

static inline void stop_timer(Timer *timer) {
    timer->ctrl = 0;
    timer->intstatus = 1;
}

static inline void start_dma(Dma *dma, const volatile void *from, volatile void *to, uint32_t control) {
    dma->configuration = 1;
    dma->channel[0].source = (uint32_t)from;
    dma->channel[0].destination = (uint32_t)to;
    dma->channel[0].control = control;
    dma->channel[0].configuration = 1;
}

int main(void);
void start(void) { finish(main()); }
static void fault(void) { finish(9999); }

typedef void Handler(void);
__attribute__((weak)) Handler second_main, nmi, irq0, irq1, irq2, second_nmi, second_irq1;

__attribute__((section(".vectors"), used)) static Handler *const vectors[] = {
    (Handler *)0x20004000, start, nmi, fault, [16] = irq0, irq1, irq2,
};
__attribute__((section(".second_vectors"), used)) static Handler *const second_vectors[] = {
    (Handler *)0x20003000, second_main, second_nmi, fault, [17] = second_irq1,
};
