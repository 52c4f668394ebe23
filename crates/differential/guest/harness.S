@ Runs a batch of test cases on a bare ARMv7-A processor, and prints how each ended.
@
@ A case starts from a given state and ends at its first exception. The harness itself stays in FIQ mode, where
@ r8 to r14 are out of every case's reach. src/witness/qemu.rs describes the batch and defines the addresses.

    .syntax unified
    .arm

    .equ FIQ, 0x11
    .equ SVC, 0x13
    .equ ABT, 0x17
    .equ UND, 0x1b

    @ Offsets in a state.
    .equ SP_SVC, 15 * 4
    .equ FLOATS, 21 * 4
    .equ ENDING, 85 * 4
    .equ STATE_SIZE, 88 * 4

    .equ SECTION_RWX, 0x40e             @ normal memory, privileged only
    .equ PAGE_TABLE, 0x001
    .equ PAGE_RX, 0x23e                 @ normal memory, for all
    .equ PAGE_RW, 0x03f

state       .req r8
ending      .req r9
remaining   .req r10
program     .req r11

    .macro semihost operation
    mov r0, #\operation
    svc 0x123456
    .endm

    @ Leaves the exception's return address in r0 and the interrupted status in r1.
    .macro handler mode, number
    cps #FIQ
    stm state, {r0-r14}^
    mov ending, #\number
    cps #\mode
    mov r0, lr
    mrs r1, spsr
    b finish_case
    .endm

    .text
vectors:
    b .
    b on_undefined
    b on_supervisor_call
    b on_prefetch_abort
    b on_data_abort

on_undefined:       handler UND, 0
on_supervisor_call: handler SVC, 1
on_prefetch_abort:  handler ABT, 2
on_data_abort:      handler ABT, 3

    .global _start
_start:
    cps #FIQ
    adr r0, vectors
    mcr p15, 0, r0, c12, c0, 0          @ VBAR
    mov r0, #0xf << 20
    mcr p15, 0, r0, c1, c0, 2           @ CPACR
    isb
    mov r0, #1 << 30
    vmsr fpexc, r0
    bl enable_mmu

    ldr r0, =code_frames
    ldr r1, =BATCH
    mov r2, #CODE_SIZE
    bl copy
    bl reset_data
    ldr state, =BATCH + CODE_SIZE + DATA_SIZE

next_program:
    mov program, state
    ldr remaining, [program]
    cmp remaining, #0
    beq report
    add r1, program, #16
    bl place_code
    mov state, r1

next_case:
    add r0, state, #SP_SVC
    ldm r0, {r1-r6}
    cps #SVC
    mov sp, r1
    mov lr, r2
    msr spsr_cxsf, r3
    cps #FIQ
    mov lr, r4
    msr spsr_cxsf, r5
    vmsr fpscr, r6
    add r0, state, #FLOATS
    vldm r0!, {d0-d15}
    vldm r0, {d16-d31}
    clrex
    ldm state, {r0-r14}^
    movs pc, lr

finish_case:
    cps #SVC
    mov r2, sp
    mov r3, lr
    mrs r4, spsr
    cps #FIQ
    add r5, state, #SP_SVC
    stm r5!, {r2-r4}
    vmrs r2, fpscr
    stm r5!, {r0-r2}
    vstm r5!, {d0-d15}
    vstm r5!, {d16-d31}
    mrc p15, 0, r0, c5, c0, 0           @ DFSR
    str ending, [r5]
    str r0, [r5, #4]
    ldr r0, [program, #12]
    cmp r0, #0
    blne digest_data
    add state, state, #STATE_SIZE
    subs remaining, #1
    bne next_case

    ldr r0, [program, #4]
    ldr r1, =BATCH
    add r1, r0
    bl place_code
    b next_program

report:
    adr r1, open_arguments
    semihost 0x01
    ldr r2, =BATCH
    sub r3, state, r2
    ldr r1, =write_arguments
    stm r1, {r0, r2, r3}
    semihost 0x05
    ldr r1, =0x20026
    semihost 0x18

open_arguments:
    .word console, 4, 3
console:
    .asciz ":tt"

@ Copies from r1 to where the program's code belongs.
place_code:
    ldrd r2, r3, [program, #4]
    ldr r0, =code_frames
    add r0, r2
    mov r2, r3

@ Copies r2 bytes from r1 to r0, and advances both.
copy:
    ldr r3, [r1], #4
    str r3, [r0], #4
    subs r2, #4
    bne copy
    bx lr

reset_data:
    ldr r0, =data_frame
    ldr r1, =BATCH + CODE_SIZE
    mov r2, #DATA_SIZE
    b copy

@ Records a digest of the data words that have changed, and changes them back.
digest_data:
    ldr r0, =data_frame
    ldr r1, =BATCH + CODE_SIZE
    ldr r6, =DIGEST_FACTOR
    mov r2, #0
    mov r5, #0
1:  ldr r3, [r0, r2]
    ldr r4, [r1, r2]
    cmp r3, r4
    beq 2f
    str r4, [r0, r2]
    add r3, r2
    eor r5, r3, r5, ror #16
    mul r5, r5, r6
2:  add r2, #4
    cmp r2, #DATA_SIZE
    bne 1b
    str r5, [state, #ENDING + 8]
    bx lr

@ Maps the harness and the batch where they are, and the cases' code and data where they expect them.
enable_mmu:
    ldr r0, =sections
    ldr r1, =HARNESS + SECTION_RWX
1:  lsr r2, r1, #20
    str r1, [r0, r2, lsl #2]
    add r1, #1 << 20
    cmp r1, #HARNESS_END
    blo 1b

    ldr r1, =pages
    add r2, r1, #PAGE_TABLE
    str r2, [r0, #CODE >> 20 << 2]
    .set offset, 0
    .rept CODE_SIZE >> 12
    ldr r2, =code_frames + offset + PAGE_RX
    str r2, [r1, #(CODE + offset) >> 10 & 0x3fc]
    .set offset, offset + 0x1000
    .endr
    ldr r2, =data_frame + PAGE_RW
    str r2, [r1, #DATA >> 10 & 0x3fc]

    mcr p15, 0, r0, c2, c0, 0           @ TTBR0
    mov r0, #1
    mcr p15, 0, r0, c3, c0, 0           @ DACR
    mrc p15, 0, r0, c1, c0, 0           @ SCTLR
    orr r0, #1                          @ the MMU
    orr r0, #1 << 10                    @ SWP
    mcr p15, 0, r0, c1, c0, 0
    isb
    bx lr

    .bss
    .balign 0x4000
sections:        .space 0x4000
code_frames:     .space CODE_SIZE
data_frame:      .space DATA_SIZE
pages:           .space 0x400
write_arguments: .space 12
