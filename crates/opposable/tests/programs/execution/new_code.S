@ Writes a new function and runs it until it is hot, for ever, round a buffer of 16 MiB.
#include "bare.inc"

    .equ BUFFER_SIZE, 16 << 20
    .equ FUNCTION_SIZE, 32

_start:
    mov r8, #0
1:  ldr r7, =buffer
    ubfx r0, r8, #0, #24
    add r7, r0
    adr r0, function
    ldm r0, {r0-r6}
    ubfx r9, r8, #20, #8
    orr r1, r9
    stm r7, {r0-r6}
    blx r7
    add r8, #FUNCTION_SIZE
    b 1b

function:
    mov r0, #100
2:  add r1, #0
    subs r0, #1
    bne 2b
#ifdef UNPREDICTABLE
    .inst 0xe1a11001                    @ MOV r1, r1 with a should-be-zero bit set
#else
    nop
#endif
    bx lr
    nop

    .bss
    .balign 4
buffer:
    .space BUFFER_SIZE
