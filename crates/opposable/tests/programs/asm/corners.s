@ Rare things that hand-written source does.

        .syntax unified
        .cpu    cortex-a8
        .set    ZERO, 0

@ Arithmetic has 64 bits, so these masks have ones above the word.
        .macro  masks
        and     r0, r0, #~(1 << 31)
        bic     r0, r0, #~0xffffff00
        mov     r0, #~0xff000000
        tst     r0, #later_mask
        ldr     r0, =~0x80000000
        .endm
        .arm
        masks
        ldr     r0, [r1, #-ZERO]
        ldc     5, cr9, [r3]
        .thumb
        masks
        ldrexd  r0, [r2]
        strexd  r4, r0, [r2]
        cbz     r0, 1f
1:      cbnz    r0, 1f
1:      .set    later_mask, ~0xf0ffffff

@ An undefined symbol equals only itself.
        .macro  copy to, from
        .if     \to != \from
        mov     \to, \from
        .endif
        .endm
        copy    r0, r0
        copy    r0, r1
        .if     UNDEFINED == 1
        bkpt    1
        .elseif 0 == UNDEFINED
        bkpt    2
        .else
        bkpt    3
        .endif

        .balign 4
        .word   in_thumb + 4(TARGET1)

@ ARMv5 has BLX, though it has no Thumb-2.
        .syntax divided
        .cpu    arm926ej-s
        .thumb_func
in_thumb:
        blx     in_arm
        bl      in_arm
        blx     external
        .arm
        .type   in_arm, %function
in_arm: adr     r0, in_thumb
        adrl    r0, in_thumb

@ In ARM state, ARMv6T2 gets a move for a NOP.
        .cpu    arm1156t2-s
        nop
