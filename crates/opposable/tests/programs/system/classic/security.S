/* The Security Extensions: SMC, Monitor mode, the vector base registers, and what each state has to itself. */
#include "harness.inc"

#define TPIDRPRW(reg) p15, 0, reg, c13, c0, 4

main:   EXPECT_CP15(SCR, 0)
        SET_CP15(MVBAR, monitor_vectors)
        EXPECT_CP15(MVBAR, monitor_vectors)

        /* SMC enters Monitor mode through MVBAR, with everything masked. */
        cpsie aif
        movs r4, #0
        TRY
1:      smc 3
        CAUGHT(SVC)
        EXPECT(r4, 1)
        EXPECT_WORD(seen_lr, 1b + 4)
        EXPECT_WORD_BITS(seen_cpsr, MODE | A | I | F, MON | A | I | F)
        EXPECT_WORD_BITS(seen_spsr, MODE | A | I | F | T, SUP | OWN_T)
        UNDEFINED_FOR_USER(smc 0)

        /* VBAR moves the vectors of the Secure state alone. */
        SET_CP15(VBAR, moved_vectors)
        TRY
        svc 0
        CAUGHT(SVC)
        EXPECT(r4, 2)
        SET_CP15(TPIDRPRW, 0x5ec)
        SET_CP15(DFAR, 0x5ec)
        set_scr SCR_NS
        EXPECT_CP15(VBAR, 0)
        EXPECT_CP15(TPIDRPRW, 0)
        movs r4, #0
        TRY
        svc 0
        CAUGHT(SVC)
        EXPECT(r4, 0)

        /* Non-secure code reaches neither Monitor mode nor the Secure registers. */
        CONST(r0, MON)
        msr cpsr_c, r0
        EXPECT_CPSR(MODE, SUP)
        UNDEFINED_IS(mrc SCR(r0))
        UNDEFINED_IS(mcr SCR(r0))
        UNDEFINED_IS(mcr MVBAR(r0))
        UNDEFINED_IS(mcr NSACR(r0))
        UNDEFINED_IS(srsdb sp, #MON)
        EXPECT_CP15(NSACR, 0)

        /* SCR.AW lets it change the A bit. */
        cpsid a
        EXPECT_CPSR(A, 0)
        set_scr SCR_NS | SCR_AW
        cpsid a
        EXPECT_CPSR(A, A)

        /* An abort is reported to the state that takes it. */
        CONST(r0, UNMAPPED)
        TRY
        ldr r0, [r0]
        CAUGHT(DATA_ABORT)
        EXPECT_CP15(DFAR, UNMAPPED)

        /* TE is banked: Non-secure exceptions go to Thumb code, while the monitor's stay in ARM state. */
        SET_CP15(VBAR, thumb_vectors)
        SET_SCTLR(SCTLR_TE)
        TRY
        svc 0
        CAUGHT(SVC)
        EXPECT(r4, 3)
        set_scr 0
        mrc SCTLR(r0)
        EXPECT_BITS(r0, SCTLR_TE, 0)
        EXPECT_CP15(DFAR, 0x5ec)
        TRY
        svc 0
        CAUGHT(SVC)
        EXPECT(r4, 2)

        /* Monitor mode is always Secure, and SCR.NS chooses the bank that it sees. */
        cps #MON
        SET_CP15(SCR, SCR_NS)
        EXPECT_CP15(VBAR, thumb_vectors)
        EXPECT_CP15(SCR, SCR_NS)

        /* An exception in Monitor mode clears SCR.NS. */
        movs r4, #0
        TRY
        svc 0
        CAUGHT(SVC)
        EXPECT(r4, 2)
        EXPECT_CP15(SCR, 0)
        EXPECT_CP15(TPIDRPRW, 0x5ec)

        /* Non-secure code has the FPU only if the NSACR grants it. */
        SET_CP15(CPACR, 0xf << 20)
        CONST(r0, 1 << 30)
        vmsr fpexc, r0
        set_scr SCR_NS
        SET_CP15(VBAR, 0)
        CLEAR_SCTLR(SCTLR_TE)
        UNDEFINED_IS(vmov s0, r0)
        set_scr 0
        SET_CP15(NSACR, 3 << 10)
        set_scr SCR_NS
        vmov s0, r0
        b passed

        /* Tables whose third vector leaves a mark in r4. */
        .macro marking_table name, mark
        .balign 32
\name:  .word 0, 0
        mov r4, #\mark
        const r7, entry_0x08
        bx r7
        .endm

        arm_state
        marking_table monitor_vectors, 1
        marking_table moved_vectors, 2
        .thumb
        marking_table thumb_vectors, 3
