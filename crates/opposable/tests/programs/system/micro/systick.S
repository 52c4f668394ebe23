/* SysTick. QEMU's counts at its own rate, so the exact counts are checked only here. */
#include "harness.inc"

        .equ ENABLE, 1; .equ TICKINT, 2; .equ CLKSOURCE, 4; .equ COUNTFLAG, 1 << 16

#define START(reload, control) POKE(SYST_CSR, CLKSOURCE); POKE(SYST_RVR, reload); POKE(SYST_CVR, 1); POKE(SYST_CSR, control)

        .macro spin rounds
        CONST(r0, \rounds)
1:      subs r0, #1
        bne 1b
        .endm

main:   WRITE(SYST_RVR, 0xffffffff)
        EXPECT_WORD(SYST_RVR, 0xffffff)

        /* It counts down only while enabled, and any write clears it. */
        START(0xffffff, ENABLE | CLKSOURCE)
        spin 1000
        WRITE(SYST_CSR, CLKSOURCE)
        PEEK(r4, SYST_CVR)
        EXPECT_BITS(r4, 0xff0000, 0xff0000)
        spin 1000
        PEEK(r5, SYST_CVR)
        subs r4, r5
        EXPECT(r4, 0)
        WRITE(SYST_CVR, 99)
        EXPECT_WORD(SYST_CVR, 0)

        /* Reaching zero sets COUNTFLAG, which a read clears; and without TICKINT does nothing else. */
        START(100, ENABLE | CLKSOURCE)
        spin 10000
        WRITE(SYST_CSR, CLKSOURCE)
        EXPECT_WORD(SYST_CSR, COUNTFLAG | CLKSOURCE)
        EXPECT_WORD(SYST_CSR, CLKSOURCE)
        EXPECT_WORD_BITS(ICSR, PENDSTSET, 0)

        /* Periods that pass while it is masked make one interrupt. */
        ON(SYSTICK, log)
        cpsid i
        START(100, ENABLE | TICKINT | CLKSOURCE)
        spin 20000
        WRITE(SYST_CSR, CLKSOURCE)
        WRITE(SYST_CVR, 0)
        EXPECT_WORD(SYST_CSR, CLKSOURCE)
        cpsie i
        isb
        EXPECT_ORDER(SYSTICK)

        /* It interrupts a loop that touches no memory, again and again. */
        ON(SYSTICK, count_in_r5)
        movs r5, #0
        START(1000, ENABLE | TICKINT | CLKSOURCE)
1:      cmp r5, #5
        blo 1b

        /* A reload value of zero stops it. */
        START(0, ENABLE | TICKINT | CLKSOURCE)
        movs r5, #0
        spin 10000
        EXPECT(r5, 0)

#ifndef ON_QEMU
        /* One count for each instruction: the first reloads it. */
        START(999, ENABLE | CLKSOURCE)
        ldr r0, [r7, #8]
        nop
        ldr r1, [r7, #8]
        EXPECT(r0, 999)
        EXPECT(r1, 997)

        /* A period is one more than the reload value, counted from the store that starts it. */
        ON(SYSTICK, stop_and_catch)
        TRY
        START(9, ENABLE | TICKINT | CLKSOURCE)
1:      .rept 20
        nop
        .endr
        CAUGHT(SYSTICK)
        EXPECT_WORD(seen_pc, 1b + 2 * 9)
#endif
        bl passed

count_in_r5:
        adds r5, #1
        bx lr

stop_and_catch:
        POKE(SYST_CSR, CLKSOURCE)
        WRITE(ICSR, PENDSTCLR)
        CONST(r0, catch + 1)
        bx r0
