/* WFI, WFE and sleep on exit. SysTick does the waking, and r5 counts its interrupts. */
#include "harness.inc"

        .equ SLEEPONEXIT, 1 << 1; .equ SEVONPEND, 1 << 4

main:   ON(SYSTICK, count_in_r5)
        WRITE(SHPR3, 0x80000000)
        movs r5, #0
        POKE(SYST_RVR, 100000)
        POKE(SYST_CVR, 0)
        POKE(SYST_CSR, 7)

        wfi
        isb
        EXPECT(r5, 1)

        /* With PRIMASK set WFI still ends, and the interrupt waits. It does not sleep while one is pending. */
        cpsid i
        wfi
        wfi
        EXPECT(r5, 1)
        cpsie i
        isb
        EXPECT(r5, 2)

        /* An exception is an event, and so is SEV. */
        wfe
        sev
        wfe
        EXPECT(r5, 2)

#ifndef ON_QEMU
        /* Each lets one WFE pass. */
        wfe
        EXPECT(r5, 3)
        wfe

        /* With SEVONPEND, an interrupt that becomes pending ends WFE even though it is masked. */
        WRITE(SCR, SEVONPEND)
        cpsid i
        wfe
        EXPECT_WORD_BITS(ICSR, PENDSTSET, PENDSTSET)
        EXPECT(r5, 3)
        cpsie i
        isb

        /* With SLEEPONEXIT, Thread mode runs again only when a handler has cleared it. */
        ON(SYSTICK, count_to_nine)
        WRITE(SCR, SLEEPONEXIT)
        wfi
        EXPECT(r5, 9)
#endif
        bl passed

count_in_r5:
        adds r5, #1
        bx lr

count_to_nine:
        adds r5, #1
        cmp r5, #9
        bne 1f
        WRITE(SCR, 0)
1:      bx lr
