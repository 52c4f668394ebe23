/* A reset request starts the program again, with the registers reset and memory kept. */
#include "harness.inc"

main:   PEEK(r0, AREA)
        cmp r0, #0
        bne again
        POKE(AREA, 1)
        WRITE(ISER, 1)
        WRITE(IPR, 0x80)
        WRITE(SYST_RVR, 1000)
        ON(SVCALL, request_reset)
        svc 0

request_reset:
        cpsid i
        WRITE(VTOR, AREA)
        WRITE(AIRCR, VECTKEY | 4)
        b .

again:  EXPECT(sp, main_stack)
        EXPECT_SPECIAL(ipsr, 0)
        EXPECT_SPECIAL(primask, 0)
        .irp register, VTOR, ISER, IPR, SHCSR, SYST_RVR
        EXPECT_WORD(\register, 0)
        .endr
        bl passed
