/* On ARMv6-M every fault is a HardFault, and much of ARMv7-M is missing. */
#include "harness.inc"

#define FAULTS(...) TRY; 1: __VA_ARGS__; CAUGHT(HARD_FAULT); EXPECT_WORD(seen_pc, 1b)

main:   ENABLE_FAULTS
        EXPECT_WORD(SHCSR, 0)
        WRITE(CCR, 0)
        EXPECT_WORD(CCR, STKALIGN | UNALIGN_TRP)

        CONST(r4, AREA + 1)
        FAULTS(ldr r0, [r4])
        FAULTS(strh r0, [r4])
        ldrb r0, [r4]
        CONST(r4, UNMAPPED)
        FAULTS(ldr r0, [r4])
        FAULTS(udf #0)
        FAULTS(bkpt 1)
        /* SDIV, MOVW, CBZ and IT. */
        FAULTS(.inst.w 0xfb91f0f2)
        FAULTS(.inst.w 0xf2400000)
#ifndef ON_QEMU
        FAULTS(.inst.n 0xb100)
        FAULTS(.inst.n 0xbf08)
#endif
        EXPECT_WORD(CFSR, 0)

        CONST(r4, passed)
        TRY
        bx r4
        CAUGHT(HARD_FAULT)
        EXPECT_WORD_BITS(seen_xpsr, XPSR_T, 0)

        cpsid i
        TRY
        svc 0
        CAUGHT(HARD_FAULT)
        bl passed
