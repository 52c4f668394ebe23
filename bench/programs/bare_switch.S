/* Two threads yield to each other by SVC, with no kernel around the switch. WITH_MPU makes them unprivileged,
   under regions that never change. */

        .syntax unified
        .thumb
        .equ SWITCHES, 4000000
        .equ MPU_CTRL, 0xe000ed94
        .equ MPU_RBAR, 0xe000ed9c
        .equ RAM, 0x20000000
        .equ OTHER_STACK, RAM
        .equ COUNT, RAM + 4

        .global _start
        .word RAM + 0x4000, _start
        .space 4 * 9
        .word switch

        .thumb_func
_start: /* The other thread's stack holds r4 to r11, and then an exception frame. */
        ldr r0, =RAM + 0x2000
        ldr r1, =OTHER_STACK
        str r0, [r1]
        adr r1, thread
        mov r2, #1 << 24
        strd r1, r2, [r0, #56]
        ldr r0, =RAM + 0x3000
        msr psp, r0
        movs r0, #2
#ifdef WITH_MPU
        adr r0, regions
        ldm r0, {r0-r3}
        ldr r4, =MPU_RBAR
        stm r4, {r0-r3}
        movs r0, #5
        str r0, [r4, #MPU_CTRL - MPU_RBAR]
        movs r0, #3
#endif
        msr control, r0
        isb

        .balign 4
thread: ldr r4, =COUNT
        ldr r5, =SWITCHES
1:      ldr r0, [r4]
        adds r0, #1
        str r0, [r4]
        svc 0
        cmp r0, r5
        blo 1b
        movs r0, #4
        adr r1, done
        bkpt 0xab
        movs r0, #0x18
        ldr r1, =0x20026
        bkpt 0xab

        .thumb_func
switch: mrs r0, psp
        stmdb r0!, {r4-r11}
        ldr r2, =OTHER_STACK
        ldr r1, [r2]
        str r0, [r2]
        ldm r1!, {r4-r11}
        msr psp, r1
        bx lr

        .balign 4
        /* 64 KiB of code that all may read, and 16 KiB of RAM that all may write. */
regions:
        .word 0x10, 0x0608001f
        .word RAM | 0x11, 0x1308001b
done:   .asciz "thousands of switches: 4000\n"
