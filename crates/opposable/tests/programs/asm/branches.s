@ Branches, calls between the states, literals and parts of addresses.
        .syntax unified
        .cpu    cortex-a8
        .fpu    vfpv3
        .thumb
        .global exported
        .type   exported, %function
exported:
        b       exported
        beq     exported
        b.n     exported
        b       local_thumb
        b       exported_arm
        bl      local_arm
        blx     local_thumb
        bl      a1
        bl      external(PLT)
        bne     external
        it      eq
        beq     external
        b       .Lelsewhere
        cbz     r0, 1f
        adr     r0, local_thumb
        adr     r1, word
        adr     r8, word
        adr     r2, exported
1:      ldr     r0, word
        ldr     r0, word + 2
        ldrb    r0, word
        ldrd    r0, r1, word
        vldr    d0, word
        pld     word
        ldr     r0, =0x12345678
        ldr     r1, =0x12345678
        ldr     r8, =external + 4
        ldr     r2, =255
        ldr     r2, =0xffff
        ldr     r2, =-2
        ldr     r3, =LATER
        ldr     r3, =local_thumb
        vldr    s0, =0x3f800000
        vldr    s1, =0x3f800001
        movw    r0, #:lower16:external + 8
        movt    r0, #:upper16:external - 8
        movw    r0, :lower16:local_thumb
        movw    r1, #:lower16:0x12345678
        movt    r1, #:upper16:0x12345678
        movw    r2, #:lower16:(external - (2f + 4))
        movt    r2, #:upper16:(external - (2f + 4))
2:      add     r2, pc
        movs    r0, #LATER
        adds    r0, r1, #-LATER
        ldr     r0, [r1, #LATER]
        mov     r0, #~LATER
        lsls    r0, r1, #LATER
        tbb     [pc, r0]
3:      .byte   (4f - 3b) / 2, (local_thumb - 3b) / 2
4:      .inst   0xbf00, 0xf3af8000
        .inst.n 0xde00
        .inst.w 0xf3af8000
        .thumb_func
local_thumb:
        bx      lr
        .type   a1, %function
a1:     bx      lr
        .ltorg
word:   .word   1, 2

        .arm
        .type   local_arm, %function
local_arm:
        .global exported_arm
        .type   exported_arm, %function
exported_arm:
        bl      local_thumb
        blx     local_arm
        bleq    external
        bl      external
        b       external
        bne     local_arm
        adr     r0, word
        adr     r0, local_thumb
        adrl    r0, far
        adrl    r1, word
        ldrh    r0, word
        ldr     r0, =0x1234
        ldr     r0, =0xff000000
        ldr     r0, [pc, #far - . - 8 - 0x1000]
        movw    r0, #:lower16:far
        movt    r0, #:upper16:far
        mov     r0, #1, 30
        it      eq
        moveq   r0, r1
        .ltorg
        .space  0x1234
far:    .word   0

        .section .text.other, "ax"
        .thumb
        nop
.Lelsewhere:
        bl      local_thumb
        ldr     r0, =far
        .equ    LATER, 4
