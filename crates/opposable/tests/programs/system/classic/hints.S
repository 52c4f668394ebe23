/* Hints and barriers change nothing, SEV lets one WFE pass, and BXJ acts as BX. */
#include "harness.inc"

main:   CONST(r0, UNMAPPED)
        CONST(r1, APSR_BITS)
        cps #USR
        msr apsr_nzcvqg, r1
        nop
        yield
        pld [r0]
        pld [r0, r0]
        nop {0x55}
        mcr p15, 0, r0, c7, c5, 4
        mcr p15, 0, r0, c7, c10, 4
        mcr p15, 0, r0, c7, c10, 5
#if __ARM_ARCH >= 7
        pli [r0, #4]
        pli [r0, r0]
        dbg #3
        dmb
        dmb ish
        dsb st
        isb
#endif
        EXPECT_CPSR(APSR_BITS, APSR_BITS)
        EXPECT(r0, UNMAPPED)

        sev
        wfe

        /* An exception return is an event too. */
        LEAVE_USER_MODE
        wfe

        CONST(r0, 1f)
        bxj r0
        FAIL
        arm_state
1:      mov r1, pc
        const r0, 2f + 1
        bxj r0
        .thumb
2:      mov r2, pc
        CONST(r0, 3f + THUMB_BIT)
        bxj r0
        own_state
3:      EXPECT(r1, 1b + 8)
        EXPECT(r2, 2b + 4)
        b passed
