/* Divide exists only where the processor has it, and only the R profile can trap division by zero. */
#include "harness.inc"

#ifdef __thumb__
#define SDIV .inst.w 0xfb91f0f2
#define UDIV .inst.w 0xfbb1f0f2
#else
#define SDIV .inst 0xe710f211
#define UDIV .inst 0xe730f211
#endif

main:   /* Each is r0 = r1 / r2. */
        CONST(r1, -7)
        movs r2, #2
#ifndef __ARM_FEATURE_IDIV
        UNDEFINED_IS(SDIV)
        UNDEFINED_IS(UDIV)
#else
        SDIV
        EXPECT(r0, -3)
        UDIV
        EXPECT(r0, 0x7ffffffc)

        movs r2, #0
        SDIV
        EXPECT(r0, 0)
        mrc SCTLR(r0)
        EXPECT_BITS(r0, SCTLR_DZ, 0)
        SET_SCTLR(SCTLR_DZ)
#if __ARM_ARCH_PROFILE == 'A'
        UDIV
        EXPECT(r0, 0)
#elif !defined ON_QEMU
        movs r0, #9
        TRY
1:      SDIV
        CAUGHT(UNDEFINED)
        EXPECT_WORD(seen_lr, 1b + 4 - 2 * THUMB_BIT)
        UNDEFINED_IS(UDIV)
        EXPECT(r0, 9)
        movs r2, #7
        SDIV
        EXPECT(r0, -1)
#endif
#endif
        b passed
