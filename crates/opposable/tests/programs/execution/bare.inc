@ The start of an ARM program that is linked at zero, and that steps over whatever faults. r12 counts the faults.

    .syntax unified
    .arm

    .macro semihost operation
    mov r0, #\operation
    svc 0x123456
    .endm

    .equ SYS_OPEN, 0x01
    .equ SYS_WRITE, 0x05
    .equ SYS_EXIT, 0x18
    .equ SYS_EXIT_EXTENDED, 0x20

    .global _start
vectors:
    b _start
    movs pc, lr                         @ undefined instruction
    movs pc, lr                         @ supervisor call
    b on_prefetch_abort
    add r12, #1                         @ data abort
    subs pc, lr, #4

@ Returns to r11.
on_prefetch_abort:
    add r12, #1
    movs pc, r11

exit:
    ldr r1, =0x20026
    semihost SYS_EXIT

@ Leaves a handle for the console in r0.
open_console:
    adr r1, 1f
    semihost SYS_OPEN
    bx lr
1:  .word 2f, 4, 3
2:  .asciz ":tt"
