/* IRQ and FIQ: masks, priority, link values, IT blocks, and waking from sleep. */
#include "harness.inc"

main:   use_interrupts
        cpsie a

        /* A masked interrupt waits, and is taken before the instruction after the one that unmasks it. */
        RAISE(IRQ_LINE)
        isb_
        TRY_INTERRUPT
        cpsie if
1:      TAKEN(INTERRUPT)
        EXPECT_WORD(seen_lr, 1b + 4)
        EXPECT_WORD_BITS(seen_cpsr, MODE | A | I | F, IRQ | A | I)
        EXPECT_WORD_BITS(seen_spsr, MODE | A | I | F | T, SUP | OWN_T)

        cpsid if
        RAISE(FIQ_LINE)
        cpsie i
        TRY_INTERRUPT
        CONST(r0, SUP)
        msr cpsr_c, r0
1:      TAKEN(FAST_INTERRUPT)
        EXPECT_WORD(seen_lr, 1b + 4)
        EXPECT_WORD_BITS(seen_cpsr, MODE | A | I | F, FIQ | A | I | F)

        /* FIQ comes first. */
        cpsid if
        RAISE(IRQ_LINE | FIQ_LINE)
        TRY_INTERRUPT
        cpsie if
        TAKEN(FAST_INTERRUPT)
        EXPECT_WORD_BITS(seen_spsr, MODE, SUP)

        /* FIQ preempts an IRQ handler. */
        HANDLE(raise_fiq)
        TRY
        RAISE(IRQ_LINE)
        TAKEN(FAST_INTERRUPT)
        EXPECT_WORD_BITS(seen_spsr, MODE | I | F, IRQ | I)

        /* A line that falls before it is unmasked leaves nothing behind. */
        cpsid if
        RAISE(IRQ_LINE | FIQ_LINE)
        POKE(VIC_LOWER, IRQ_LINE | FIQ_LINE)
        cpsie if
        isb_

        /* An exception return that unmasks an interrupt is followed by it at once. */
        cpsid if
        RAISE(IRQ_LINE)
        TRY_INTERRUPT
        CONST(r6, USR | OWN_T)
        msr spsr_fsxc, r6
        CONST(lr, 1f)
        movs pc, lr
1:      TAKEN(INTERRUPT)
        EXPECT_WORD(seen_lr, 1b + 4)
        EXPECT_WORD_BITS(seen_spsr, MODE, USR)

        /* An interrupt in the middle of an IT block does not disturb it. */
        HANDLE(lower_and_return)
        CONST(r2, VIC_RAISE)
        movs r3, #IRQ_LINE
        movs r1, #0
        itete eq
        streq r3, [r2]
1:      addne r1, #1
        addeq r1, #2
        addne r1, #4
        isb_
        EXPECT(r1, 2)
        EXPECT_WORD(handler, 0)
#ifndef ON_QEMU
        EXPECT_WORD(seen_lr, 1b + 4)
#endif

        /* WFI ends for an interrupt that is masked, which is then not taken. */
        cpsid if
        RAISE(IRQ_LINE)
        wfi
        POKE(VIC_LOWER, IRQ_LINE)
        RAISE(FIQ_LINE)
        wfi
        b passed

        arm_state
raise_fiq:
        HANDLE(lower_and_resume)
        RAISE(FIQ_LINE)
        b .

lower_and_return:
        POKE(VIC_LOWER, IRQ_LINE)
        subs pc, lr, #4
