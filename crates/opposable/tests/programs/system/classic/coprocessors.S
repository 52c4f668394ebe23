/* Coprocessor instructions are undefined unless a coprocessor accepts them.

   The test attaches a file of registers as coprocessor 5. It refuses opc1 = 7; CDP adds; the long transfers
   move two registers; and the `2` forms use the register eight places on. */
#include "harness.inc"

        .macro all_undefined number
        .irp form, , 2
        UNDEFINED_IS(cdp\form \number, 7, c1, c2, c3, 0)
        UNDEFINED_IS(mcr\form \number, 7, r1, c1, c0, 0)
        UNDEFINED_IS(mrc\form \number, 7, r1, c1, c0, 0)
        UNDEFINED_IS(mcrr\form \number, 7, r1, r2, c1)
        UNDEFINED_IS(mrrc\form \number, 7, r1, r2, c1)
        UNDEFINED_IS(ldc\form \number, c7, [r0, #4]!)
        UNDEFINED_IS(stc\form \number, c7, [r0], #4)
        .endr
        EXPECT(r0, buffer)
        .endm

#define EXPECT_REGISTER(number, value) mrc p5, 0, r1, c##number, c0, 0; EXPECT(r1, value)

main:   CONST(r0, buffer)
        all_undefined p4
        all_undefined p5
        all_undefined p15

#ifndef ON_QEMU
        movs r1, #30
        movs r2, #12
        mcr p5, 0, r1, c1, c0, 0
        mcr2 p5, 0, r2, c1, c0, 0
        EXPECT_REGISTER(1, 30)
        EXPECT_REGISTER(9, 12)
        mrc2 p5, 0, r1, c1, c0, 0
        EXPECT(r1, 12)
        cdp p5, 0, c2, c1, c9, 0
        EXPECT_REGISTER(2, 42)
        cdp2 p5, 0, c2, c1, c1, 0
        EXPECT_REGISTER(10, 60)

        CONST(r2, 0x9000000f)
        movs r3, #4
        mcrr p5, 0, r2, r3, c3
        EXPECT_REGISTER(3, 0x9000000f)
        EXPECT_REGISTER(4, 4)
        mrrc2 p5, 0, r2, r3, c1
        EXPECT(r2, 12)
        EXPECT(r3, 60)

        /* MRC to the PC sets the flags. */
        mrc p5, 0, apsr_nzcv, c3, c0, 0
        EXPECT_CPSR(0xf0000000, 0x90000000)

        /* Every way of addressing. */
        stcl p5, c1, [r0, #8]
        EXPECT_WORD(buffer + 8, 30)
        EXPECT_WORD(buffer + 12, 42)
        stc2 p5, c1, [r0, #16]!
        EXPECT(r0, buffer + 16)
        EXPECT_WORD(buffer + 16, 12)
        EXPECT_WORD(buffer + 20, 0)
        ldc p5, c0, [r0], #-8
        EXPECT(r0, buffer + 8)
        EXPECT_REGISTER(0, 12)
        ldc2l p5, c4, [r0], {200}
        EXPECT(r0, buffer + 8)
        EXPECT_REGISTER(12, 30)
        EXPECT_REGISTER(13, 42)
        .balign 4
        nop
        ldc p5, c0, literal
        EXPECT_REGISTER(0, 0xfeed)
        b 1f
        .balign 4
literal: .word 0xfeed

        /* An abort changes neither the base nor the coprocessor. */
1:      CONST(r0, UNMAPPED)
        TRY
        ldc p5, c0, [r0, #4]!
        CAUGHT(DATA_ABORT)
        EXPECT(r0, UNMAPPED)
        EXPECT_REGISTER(0, 0xfeed)
        CONST(r0, buffer + 2)
        TRY
        stc p5, c0, [r0]
        CAUGHT(DATA_ABORT)
        EXPECT_CP15(DFSR, FSR_ALIGNMENT | FSR_WRITE)
#endif
        b passed
