@ Cortex-M4 firmware for mps2-an386 that keeps every kind of state in use: IT blocks, floating point with lazy
@ stacking, exclusives, SysTick, SVC, sleep and a UART. It prints a line, and exits with the low byte of a sum.
        .syntax unified
        .thumb
        .equ    UART, 0x40004000
        .equ    SYSTICK, 0xe000e010
        .equ    CPACR, 0xe000ed88
        .equ    TICKS, 0x20000000
        .equ    TABLE, 0x20000ff0       @ Across two pages.

        .word   0x20004000, reset
        .org    11 * 4
        .word   service
        .org    15 * 4
        .word   tick

        .thumb_func
        .global reset
reset:  ldr     r0, =CPACR
        mov     r1, #0xf << 20
        str     r1, [r0]
        ldr     r8, =UART
        movs    r1, #16
        str     r1, [r8, #16]
        movs    r1, #1
        str     r1, [r8, #8]
        ldr     r0, =SYSTICK
        movw    r1, #700
        str     r1, [r0, #4]
        movs    r1, #7
        str     r1, [r0]
        ldr     r4, =TABLE
        movs    r5, #1
        movs    r6, #0
        vmov.f32 s0, #1.0
        vmov.f32 s1, #1.125

round:  movs    r7, #40
1:      mov     r0, r5
        bl      scramble
        and     r1, r0, #15
        ldr     r2, [r4, r1, lsl #2]
        cmp     r2, r0
        ittee   hi
        subhi   r2, r2, r0
        strhi   r2, [r4, r1, lsl #2]
        addls   r2, r2, r0, lsr #3
        strls   r2, [r4, r1, lsl #2]
        adc     r5, r0, r2
        subs    r7, #1
        bne     1b
        vfma.f32 s0, s0, s1
        vsqrt.f32 s0, s0
        svc     #1
        tst     r6, #3
        it      eq
        wfieq
        adds    r6, #1
        cmp     r6, #10
        bne     round

        movs    r0, #'\n'
        str     r0, [r8]
        vmov    r0, s0
        ldr     r1, =TICKS
        ldr     r1, [r1]
        add     r0, r1
        add     r0, r5
        uxtb    r1, r0
        ldr     r0, =0x20026            @ ADP_Stopped_ApplicationExit
        push    {r0, r1}
        movs    r0, #0x20               @ SYS_EXIT_EXTENDED
        mov     r1, sp
        bkpt    #0xab

        .thumb_func
scramble:
        push    {r4, lr}
        eor     r0, r0, r0, lsl #13
        eor     r0, r0, r0, lsr #17
        eor     r0, r0, r0, lsl #5
        pop     {r4, pc}

        .thumb_func
service:
        and     r0, r5, #15
        adds    r0, #'a'
        str     r0, [r8]
        bx      lr

        .thumb_func
tick:   ldr     r0, =TICKS
1:      ldrex   r1, [r0]
        adds    r1, #1
        strex   r2, r1, [r0]
        cmp     r2, #0
        bne     1b
        vmov    s0, r1
        bx      lr
