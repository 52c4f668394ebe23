/* The registers of the system control coprocessor, and who may use them. */
#include "harness.inc"

#define MIDR(reg) p15, 0, reg, c0, c0, 0
#define ID_ISAR0(reg) p15, 0, reg, c0, c2, 0
#define CONTEXTIDR(reg) p15, 0, reg, c13, c0, 1
#define TPIDRURW(reg) p15, 0, reg, c13, c0, 2
#define TPIDRURO(reg) p15, 0, reg, c13, c0, 3
#define TPIDRPRW(reg) p15, 0, reg, c13, c0, 4
#define PMCNTENSET(reg) p15, 0, reg, c9, c12, 1
#define PMCNTENCLR(reg) p15, 0, reg, c9, c12, 2
#define PMOVSR(reg) p15, 0, reg, c9, c12, 3
#define PMUSERENR(reg) p15, 0, reg, c9, c14, 0
#if __ARM_ARCH >= 7
#define PMCR(reg) p15, 0, reg, c9, c12, 0
#define PMCCNTR(reg) p15, 0, reg, c9, c13, 0
#else
#define PMCR(reg) p15, 0, reg, c15, c12, 0
#define PMCCNTR(reg) p15, 0, reg, c15, c12, 1
#endif
#define KEEPS(register, value) SET_CP15(register, value); EXPECT_CP15(register, value)
/* r0 = how far the cycle counter moves over ten instructions. */
#define TIME_TEN mrc PMCCNTR(r1); .rept 9; nop; .endr; mrc PMCCNTR(r0); subs r0, r1

main:   mrc MIDR(r0)
        EXPECT_BITS(r0, 0xff0ffff0, 0x410f0000 | (PART << 4))
        UNDEFINED_IS(mcr MIDR(r0))
        UNDEFINED_FOR_USER(mrc MIDR(r0))
#ifdef __thumb__
        mrc ID_ISAR0(r0)
        ubfx r0, r0, #24, #4
        usat r0, #1, r0
#ifdef __ARM_FEATURE_IDIV
        EXPECT(r0, 1)
#else
        EXPECT(r0, 0)
#endif
#endif

        KEEPS(DFSR, FSR_WRITE | FSR_PERMISSION)
        KEEPS(IFSR, FSR_PERMISSION)
        KEEPS(DFAR, 0x11111111)
        KEEPS(IFAR, 0x22222222)
        KEEPS(CONTEXTIDR, 0x33333333)
        UNDEFINED_FOR_USER(mrc SCTLR(r0))
        UNDEFINED_FOR_USER(mcr DFAR(r0))

        /* User mode can write one thread register, read a second, and not see the third. */
        KEEPS(TPIDRURO, 0x44444444)
        KEEPS(TPIDRPRW, 0x55555555)
        cps #USR
        KEEPS(TPIDRURW, 0x66666666)
        EXPECT_CP15(TPIDRURO, 0x44444444)
        UNDEFINED_IS(mcr TPIDRURO(r0))
        UNDEFINED_FOR_USER(mrc TPIDRPRW(r0))

        /* Caches can be switched on and maintained, with privilege. */
        SET_SCTLR((1 << 2) | (1 << 11) | (1 << 12))
        mrc SCTLR(r0)
        EXPECT_BITS(r0, 0x1804, 0x1804)
        CONST(r0, buffer)
        .irp operation, "c5, 0", "c5, 1", "c5, 6", "c6, 1", "c6, 2", "c10, 1", "c10, 2", "c14, 1", "c14, 2"
        mcr p15, 0, r0, c7, \operation
        .endr
        UNDEFINED_FOR_USER(mcr p15, 0, r0, c7, c5, 0)
        UNDEFINED_IS(mrc p15, 0, r0, c7, c5, 0)
#if __ARM_ARCH_PROFILE == 'A'
        mcr p15, 0, r0, c8, c7, 0
#endif
#ifndef HAS_SECURITY
        UNDEFINED_IS(mrc SCR(r0))
        UNDEFINED_IS(mrc MVBAR(r0))
#endif

        /* The cycle counter stands still until it is enabled, and then counts one for each instruction. */
        TIME_TEN
        EXPECT(r0, 0)
        SET_CP15(PMCR, 1)
#if __ARM_ARCH >= 7
        TIME_TEN
        EXPECT(r0, 0)
        SET_CP15(PMCNTENSET, 1 << 31)
#endif
#ifndef ON_QEMU
        TIME_TEN
        EXPECT(r0, 10)
        movs r0, #1 | 4
        mcr PMCR(r0)
        mrc PMCCNTR(r0)
        EXPECT(r0, 1)

        /* Bit 3 divides by 64. */
        movs r0, #1 | 4 | 8
        movs r1, #160
        mcr PMCR(r0)
1:      subs r1, #1
        bne 1b
        mrc PMCCNTR(r0)
        EXPECT(r0, 5)

#if __ARM_ARCH >= 7
        SET_CP15(PMCR, 1)
        EXPECT_CP15(PMOVSR, 0)
        SET_CP15(PMCCNTR, -2)
        nop
        EXPECT_CP15(PMOVSR, 1 << 31)
        SET_CP15(PMOVSR, 1 << 31)
        EXPECT_CP15(PMOVSR, 0)
#endif
#endif
        UNDEFINED_FOR_USER(mrc PMCCNTR(r0))
#if __ARM_ARCH >= 7
        SET_CP15(PMUSERENR, 1)
        cps #USR
        SET_CP15(PMCNTENCLR, 1 << 31)
        TIME_TEN
        EXPECT(r0, 0)
        UNDEFINED_IS(mcr PMUSERENR(r0))
#endif
        b passed
