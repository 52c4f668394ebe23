/* Polls a device of the MPS2 boards twenty million times. STATUS is its address, and BUSY a bit that stays clear. */
#include <stdio.h>

#define REGISTER(address) (*(volatile unsigned *)(address))
#define TIMER_CTRL 0x40000000
#define TIMER_RELOAD 0x40000008
#define UART_CTRL 0x40004008

int main(void) {
    REGISTER(UART_CTRL) = 3;
    REGISTER(TIMER_RELOAD) = 0xffffff;
    REGISTER(TIMER_CTRL) = 1;
    unsigned polls = 0;
    while (polls < 20000000 && !(REGISTER(STATUS) & BUSY))
        polls++;
    printf("polls: %u\n", polls);
    return 0;
}
