/* CPACR and FPEXC gate floating point. */
#include "harness.inc"

        .equ FPEXC_EN, 1 << 30

        .macro all_undefined
        UNDEFINED_IS(vadd.f32 s0, s0, s0)
        UNDEFINED_IS(vmov s0, r0)
        UNDEFINED_IS(vpush {d0})
        UNDEFINED_IS(vmrs r0, fpscr)
        UNDEFINED_IS(vmsr fpscr, r0)
        .endm

main:   /* Both are closed at reset. */
        mrc CPACR(r0)
        EXPECT_BITS(r0, 0xf << 20, 0)
        all_undefined
        UNDEFINED_IS(vmrs r0, fpexc)

        /* The CPACR alone opens the system registers, but for the FPSCR. */
        SET_CP15(CPACR, 0x5 << 20)
        vmrs r0, fpexc
        EXPECT(r0, 0)
        vmrs r0, fpsid
#if __ARM_ARCH_PROFILE == 'A' || !defined ON_QEMU
        EXPECT_BITS(r0, 0xff000000, 0x41000000)
#endif
        all_undefined

        CONST(r0, FPEXC_EN)
        vmsr fpexc, r0
        vmrs r1, fpexc
        EXPECT(r1, FPEXC_EN)
        bl add_floats
        EXPECT(sp, stack_top)

        /* The CPACR can keep User mode out, and FPEXC is never open to it. */
        UNDEFINED_FOR_USER(vmov s0, r0)
        SET_CP15(CPACR, 0xf << 20)
        cps #USR
        bl add_floats
        CONST(r0, 0xf3c0009f)
        vmsr fpscr, r0
        vmrs r1, fpscr
        EXPECT(r1, 0xf3c0009f)
        UNDEFINED_IS(vmrs r0, fpexc)
        UNDEFINED_FOR_USER(vmsr fpexc, r0)

        /* Code that has run is stopped by either gate, and the registers keep their values. */
        movs r0, #0
        vmsr fpexc, r0
        UNDEFINED_IS(bl add_floats)
        CONST(r0, FPEXC_EN)
        vmsr fpexc, r0
        SET_CP15(CPACR, 0)
        UNDEFINED_IS(bl add_floats)
        SET_CP15(CPACR, 0xf << 20)
        vmov r0, s0
        EXPECT(r0, 0x40000000)
        b passed

add_floats:
        CONST(r0, 0x3f800000)
        vmov s0, r0
        vadd.f32 s0, s0, s0
        vmov r0, s0
        EXPECT(r0, 0x40000000)
        bx lr
