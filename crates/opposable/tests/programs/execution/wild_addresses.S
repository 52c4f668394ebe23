@ Loads, stores and jumps all over the address space, and round its end. Exits with 0 if each one faulted.
#include "bare.inc"

    .equ FIRST, 0x40000000              @ above the heap and the stack
    .equ STEP, 0x00300004
    .equ ACCESSES, 9

_start:
    mov r0, #0xf << 20
    mcr p15, 0, r0, c1, c0, 2
    mov r0, #1 << 30
    vmsr fpexc, r0
    mov r4, #FIRST
    ldr r5, =STEP
1:  bl try_address
    adds r4, r5
    bcc 1b

    mvn r4, #3
2:  bl try_end
    sub r4, #4
    cmn r4, #64
    bne 2b
    b exit

try_address:
    mov r12, #0
    ldr r0, [r4, #4095]
    str r0, [r4, #-4095]
    sub r1, r4, #0x80000000
    mov r2, #0x20000000
    strh r0, [r4, #1]
    str r0, [r1, r2, lsl #2]
    ldrd r0, r1, [r4]
    stmdb r4, {r0-r3}
    vstr d0, [r4, #-1020]
    ldrex r0, [r4]
    adr r11, 1f
    bx r4
1:  cmp r12, #ACCESSES
    bxeq lr
fail:
    mov r1, #0
    semihost SYS_EXIT

@ Transfers that start at the top of the address space and would end at its bottom.
try_end:
    mov r12, #0
    ldr r0, [r4, #3]
    ldm r4, {r0-r3, r6-r11}
    vldm r4, {d0-d15}
    str r0, [r4, #1]
    @ A sum that wraps is an ordinary address.
    rsb r1, r4, #0
    ldr r0, [r4, r1]
    mov r1, #0
    ldr r1, [r1]
    cmp r0, r1
    cmpeq r12, #4
    bxeq lr
    b fail
