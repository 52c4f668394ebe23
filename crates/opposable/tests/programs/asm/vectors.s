@ Firmware with a vector table. Its SVC handler adds to a variable, which becomes the exit status.
        .syntax unified
        .thumb

        .text
        .thumb_func
reset:  svc     1
        svc     1
        movs    r0, #0x20
        ldr     r1, =exit_block
        bkpt    0xab

        .thumb_func
service:
        ldr     r0, =status
        ldr     r1, [r0]
        adds    r1, #10
        str     r1, [r0]
        bx      lr

        .section .isr_vector
        .word   stack_top, reset
        .fill   9, 4, 0
        .word   service

        .data
exit_block:
        .word   0x20026
status: .word   22

        .bss
        .balign 8
        .space  256
stack_top:
