@ Makes every semihosting call but the exits, with every block of three awkward words, for ever.
#include "bare.inc"

    .equ LAST_OPERATION, 0x32

_start:
    mov r8, #0
1:  bl open_console
    adr r7, awkward
    ubfx r0, r8, #0, #3
    ubfx r1, r8, #3, #3
    ubfx r2, r8, #6, #3
    ldr r4, [r7, r0, lsl #2]
    ldr r5, [r7, r1, lsl #2]
    ldr r6, [r7, r2, lsl #2]
    mov r9, #LAST_OPERATION
2:  cmp r9, #SYS_EXIT
    cmpne r9, #SYS_EXIT_EXTENDED
    beq 3f
    ldr r1, =block
    stm r1, {r4-r6}
    str r6, [r1, #12]
    mov r0, r9
    svc 0x123456
3:  subs r9, #1
    bne 2b
    add r8, #1
    b 1b

awkward:
    .word 1, 2, buffer, 0x04000000, 0x7fffffff, 0x80000000, 0xfffffff0, 0xffffffff

    .bss
    .balign 4
block:
    .space 16
buffer:
