/* The SCR takes IRQ, FIQ and external aborts to Monitor mode. */
#include "harness.inc"

#define ISR(reg) p15, 0, reg, c12, c1, 0
#define EXPECT_ENTRY(bits) EXPECT_WORD_BITS(seen_cpsr, MODE | A | I | F, bits)

main:   use_monitor
        RAISE(FIQ_LINE)
        EXPECT_CP15(ISR, F)
        POKE(VIC_LOWER, FIQ_LINE)
        cpsie aif

        /* Secure FIQs: Non-secure code cannot mask them, and the monitor takes them. */
        set_scr SCR_NS | SCR_FIQ
        cpsid f
        TRY_INTERRUPT
        RAISE(FIQ_LINE)
1:      TAKEN(FAST_INTERRUPT)
        EXPECT_ENTRY(MON | A | I | F)
        EXPECT_WORD(seen_lr, 1b + 4)

        /* Local FIQs. Without SCR.AW, not even an exception changes the A bit. */
        set_scr SCR_NS | SCR_FW
        TRY_INTERRUPT
        RAISE(FIQ_LINE)
        TAKEN(FAST_INTERRUPT)
        EXPECT_ENTRY(FIQ | I | F)

        TRY_INTERRUPT
        RAISE(IRQ_LINE)
        TAKEN(INTERRUPT)
        EXPECT_ENTRY(IRQ | I)
        set_scr SCR_NS | SCR_IRQ
        TRY_INTERRUPT
        RAISE(IRQ_LINE)
        TAKEN(INTERRUPT)
        EXPECT_ENTRY(MON | A | I | F)

        /* An external abort goes to the monitor and the Secure fault registers; an alignment fault does not. */
        set_scr SCR_NS | SCR_EA
        CONST(r0, UNMAPPED)
        TRY
1:      str r0, [r0]
        CAUGHT(DATA_ABORT)
        EXPECT_ENTRY(MON | A | I | F)
        EXPECT_WORD(seen_lr, 1b + 8)
        EXPECT_CP15(DFAR, 0)
        CONST(r0, buffer + 1)
        TRY
        ldm r0, {r0, r1}
        CAUGHT(DATA_ABORT)
        EXPECT_ENTRY(ABT | I)
        set_scr 0
        EXPECT_CP15(DFAR, UNMAPPED)
        EXPECT_CP15(DFSR, FSR_EXTERNAL | FSR_WRITE)
        b passed
