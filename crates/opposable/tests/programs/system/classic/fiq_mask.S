/* Who can write the F bit: Table 2-4 of the manual. NMFI says whether CFGNMFI is asserted. */
#include "harness.inc"

/* Tries each way of setting F while it is clear. */
#define SETTING_GIVES(result) \
        cpsid f; EXPECT_CPSR(F, result); cpsie f; \
        CONST(r0, I | F | SUP); msr cpsr_c, r0; EXPECT_CPSR(F, result); cpsie f; \
        CONST(r0, I | F | SUP | OWN_T); msr spsr_fsxc, r0; CONST(lr, 1f); movs pc, lr; \
        1: EXPECT_CPSR(F, result); cpsie f

        .equ WHEN_WRITABLE, F * (1 - NMFI)

        /* QEMU has no such input, but lets software set the bit that shows it. */
        .macro wire_nmfi
#ifdef ON_QEMU
        SET_SCTLR(NMFI * SCTLR_NMFI)
#endif
        .endm

main:   wire_nmfi
        mrc SCTLR(r0)
        EXPECT_BITS(r0, SCTLR_NMFI, NMFI * SCTLR_NMFI)
#ifndef ON_QEMU
        eor r1, r0, #SCTLR_NMFI
        mcr SCTLR(r1)
        mrc SCTLR(r1)
        EXPECT_BITS(r1, SCTLR_NMFI, NMFI * SCTLR_NMFI)
#endif

        /* Reset sets F, and writing 1 to it leaves it set. */
        cpsid f
        EXPECT_CPSR(F, F)

#ifdef HAS_SECURITY
        /* Non-secure, FW = 0: F cannot be cleared. */
        use_monitor
        set_scr SCR_NS
        wire_nmfi
        mrc SCTLR(r0)
        EXPECT_BITS(r0, SCTLR_NMFI, NMFI * SCTLR_NMFI)
        cpsie f
        EXPECT_CPSR(F, F)
        set_scr 0
#endif

        /* Secure. */
        cpsie f
        EXPECT_CPSR(F, 0)
#if !(NMFI && defined ON_QEMU)
        SETTING_GIVES(WHEN_WRITABLE)
#endif

#ifndef ON_QEMU
        /* FIQ itself always sets it. */
        TRY_INTERRUPT
        RAISE(FIQ_LINE)
        TAKEN(FAST_INTERRUPT)
        EXPECT_WORD_BITS(seen_cpsr, F, F)
        EXPECT_CPSR(F, 0)
#endif

#ifdef HAS_SECURITY
        /* Non-secure, FW = 1. */
        set_scr SCR_NS | SCR_FW
        EXPECT_CPSR(F, 0)
        SETTING_GIVES(WHEN_WRITABLE)

        /* Non-secure, FW = 0: F cannot be set either. */
        set_scr SCR_NS
        EXPECT_CPSR(F, 0)
        SETTING_GIVES(0)
#endif
        b passed
