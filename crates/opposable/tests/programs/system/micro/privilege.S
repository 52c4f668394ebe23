/* What unprivileged Thread mode cannot do. */
#include "harness.inc"

#if __ARM_ARCH >= 7
#define REFUSED(address, ...) \
        CONST(r4, address); TRY; __VA_ARGS__; CAUGHT(BUS_FAULT); \
        EXPECT_FAULT(PRECISERR | BFARVALID, 0); EXPECT_WORD(BFAR, address)
#else
#define REFUSED(address, ...) CONST(r4, address); TRY; __VA_ARGS__; CAUGHT(HARD_FAULT)
#endif

main:   ENABLE_FAULTS
        ON(SVCALL, look_around)
        SET(psp, process_stack)
        SET(control, NPRIV)

        /* Its writes to the special registers do nothing, and it reads their values as zero. */
        cpsid i
        SET(primask, 1)
        SET(psp, AREA)
        SET(control, SPSEL)
#if __ARM_ARCH >= 7
        cpsid f
        SET(basepri, 0x40)
#endif
        EXPECT_SPECIAL(control, NPRIV)
        EXPECT_SPECIAL(msp, 0)
        svc 0

        /* It is still unprivileged after the handler, and the system registers are closed to it. */
        REFUSED(CPUID, ldr r0, [r4])
        REFUSED(ISER, SET(control, NPRIV); str r4, [r4])
        EXPECT_WORD(ISER, 0)
#if __ARM_ARCH >= 7
        REFUSED(SYST_CVR, ldrt r0, [r4])

        /* CCR.USERSETMPEND opens STIR. */
        ON(IRQ0 + 3, log)
        WRITE(ISER, 1 << 3)
        REFUSED(STIR, SET(control, NPRIV); movs r0, #3; str r0, [r4])
        WRITE(CCR, STKALIGN | USERSETMPEND)
        SET(control, NPRIV)
        WRITE(STIR, 3)
        EXPECT_ORDER(IRQ0 + 3)
#endif
        bl passed

look_around:
        EXPECT_SPECIAL(primask, 0)
        EXPECT_SPECIAL(psp, process_stack)
        EXPECT_SPECIAL(control, NPRIV)
#if __ARM_ARCH >= 7
        EXPECT_SPECIAL(faultmask, 0)
        EXPECT_SPECIAL(basepri, 0)
#endif
        EXPECT_WORD(VTOR, 0)
        bx lr
