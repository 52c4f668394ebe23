@ Firmware for the STM32F407: a timer's interrupt blinks an LED twice a second, and each blink is told on USART2.
@     opposable run --chip STM32F407VG examples/blinky.s

        .syntax unified
        .cpu    cortex-m4
        .thumb

        .equ    RCC_AHB1ENR, 0x40023830
        .equ    RCC_APB1ENR, 0x40023840
        .equ    GPIOA_MODER, 0x40020000
        .equ    GPIOA_AFRL, 0x40020020
        .equ    GPIOD_MODER, 0x40020c00
        .equ    GPIOD_ODR, 0x40020c14
        .equ    USART2_SR, 0x40004400
        .equ    USART2_DR, 0x40004404
        .equ    USART2_BRR, 0x40004408
        .equ    USART2_CR1, 0x4000440c
        .equ    TIM2_CR1, 0x40000000
        .equ    TIM2_DIER, 0x4000000c
        .equ    TIM2_SR, 0x40000010
        .equ    TIM2_ARR, 0x4000002c
        .equ    NVIC_ISER0, 0xe000e100

        .equ    CLOCK_HZ, 16000000              @ The internal oscillator, which the chip starts on
        .equ    TIM2_IRQ, 28
        .equ    LED, 1 << 12                    @ PD12, green on the Discovery board
        .equ    TXE, 1 << 7

        .macro  store register, value
        ldr     r0, =\register
        ldr     r1, =\value
        str     r1, [r0]
        .endm

        .macro  set register, bits
        ldr     r0, =\register
        ldr     r1, [r0]
        orr     r1, #\bits
        str     r1, [r0]
        .endm

        .text
vectors:
        .word   0x20020000                      @ The stack starts at the top of SRAM.
        .word   _start
        .org    vectors + 4 * (16 + TIM2_IRQ)
        .word   on_timer

        .global _start
        .thumb_func
_start: set     RCC_AHB1ENR, 0b1001             @ Clocks for GPIOA and GPIOD
        set     RCC_APB1ENR, 1 << 17            @ ... for USART2
        set     RCC_APB1ENR, 1 << 0             @ ... and for TIM2

        set     GPIOD_MODER, 1 << 24            @ PD12 is an output.
        set     GPIOA_AFRL, 7 << 8              @ PA2 is USART2's TX.
        set     GPIOA_MODER, 2 << 4

        store   USART2_BRR, CLOCK_HZ / 115200
        store   USART2_CR1, 1 << 13 | 1 << 3    @ UE and TE
        ldr     r0, =greeting
        bl      print

        store   TIM2_ARR, CLOCK_HZ / 2 - 1
        store   TIM2_DIER, 1                    @ UIE
        store   NVIC_ISER0, 1 << TIM2_IRQ
        store   TIM2_CR1, 1                     @ CEN

        movs    r4, #4
1:      wfi
        subs    r4, #1
        bne     1b

        movs    r0, #0x18                       @ Semihosting's SYS_EXIT, with success. Real firmware would go on.
        ldr     r1, =0x20026
        bkpt    0xab

        .thumb_func
on_timer:
        store   TIM2_SR, 0
        ldr     r2, =GPIOD_ODR
        ldr     r1, [r2]
        eors    r1, #LED
        str     r1, [r2]
        ite     ne
        ldrne   r0, =led_on
        ldreq   r0, =led_off
        b       print

@ Sends the text at R0.
        .thumb_func
print:  ldr     r2, =USART2_SR
1:      ldrb    r1, [r0], #1
        cbz     r1, 3f
2:      ldr     r3, [r2]
        tst     r3, #TXE
        beq     2b
        str     r1, [r2, #USART2_DR - USART2_SR]
        b       1b
3:      bx      lr

        .section .rodata
greeting:
        .asciz  "Hello from an STM32F407!\n"
led_on: .asciz  "LED on\n"
led_off:
        .asciz  "LED off\n"
