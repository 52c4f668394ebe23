@ Prints a line through semihosting, and exits.
@     opposable run examples/hello.s

        .syntax unified
        .cpu    cortex-m3
        .thumb

        .equ    SYS_WRITE0, 0x04
        .equ    SYS_EXIT, 0x18
        .equ    APPLICATION_EXIT, 0x20026

        .global _start
        .thumb_func
_start: movs    r0, #SYS_WRITE0
        ldr     r1, =message
        bkpt    0xab

        movs    r0, #SYS_EXIT
        ldr     r1, =APPLICATION_EXIT
        bkpt    0xab

        .section .rodata
message:
        .asciz  "Hello from Thumb-2!\n"
