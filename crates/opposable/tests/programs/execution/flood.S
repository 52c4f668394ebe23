@ Prints 64 MiB at a time, for ever.
#include "bare.inc"

    .equ SIZE, 64 << 20

_start:
    bl open_console
    ldr r1, =block
    str r0, [r1]
1:  semihost SYS_WRITE
    b 1b

block:
    .word 0, buffer, SIZE

    .bss
buffer:
    .space SIZE
