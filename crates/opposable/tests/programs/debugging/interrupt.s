@ A Cortex-R5 whose SVC handler saves its state by hand, changes mode, and calls a function that aborts.
    .syntax unified
    .arm
    .global _start
_start:
    b reset
    b .
    b call_handler
    b .
    b abort_handler

    .type reset, %function
reset:
    cps #0x17
    mov sp, #0x6000
    cps #0x13
    mov sp, #0x7000
    cps #0x1f
    mov sp, #0x8000
    blx task
    b .

    .type abort_handler, %function
abort_handler:
    b .

    .type call_handler, %function
call_handler:
    srsdb sp!, #0x1f
    cps #0x1f
    push {r0-r3, r12, lr}
    blx service             @ in the handler
    pop {r0-r3, r12, lr}
    rfeia sp!

    .thumb
    .type task, %function
task:
    push {r4, lr}
    svc 1
    pop {r4, pc}            @ interrupted

    .type service, %function
service:
    push {r4-r6, lr}
    mov r0, #0x70000000
    str r0, [r0]            @ wild store
    pop {r4-r6, pc}
