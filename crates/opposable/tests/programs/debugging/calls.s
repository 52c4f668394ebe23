@ Calls whose instructions can be counted by reading. Each comment gives a function's own, for one call.
    .syntax unified
    .thumb
    .macro function name
    .type \name, %function
\name:
    .endm

    .global _start
    function _start         @ 10
    bl outer
    bl leaf
    movs r0, #3
    bl recurse
    bl escape
landing:
    bl tail
    movs r0, #0x18
    ldr r1, =0x20026
    nop
    svc 0xab
    .ltorg

    function outer          @ 6
    push {r4, lr}
    sub sp, #96
    bl leaf
    bl leaf
    add sp, #96
    pop {r4, pc}

    function leaf           @ 3
    push {r4-r7}
    pop {r4-r7}
    bx lr

    function recurse        @ 5, and 4 for the last
    push {r4, lr}
    subs r0, #1
    beq 1f
    bl recurse
1:  pop {r4, pc}

    function escape         @ 4
    mov r4, sp
    mov r5, lr
    push {r4, lr}
    bl jump_out

    function jump_out       @ 2
    mov sp, r4
    bx r5

    function tail           @ 2
    nop
    b leaf
