/* With CFGTE asserted, reset starts in Thumb state, and both security states have TE set. */
#include "check.inc"

        .text
        .global _start
_start: b.w main
        b.w .
        b.w supervisor_call
        endings

main:   mrc p15, 0, r0, c1, c0, 0
        EXPECT_BITS(r0, 1 << 30, 1 << 30)
#ifdef HAS_SECURITY
        cps #0x16
        movs r0, #1
        mcr p15, 0, r0, c1, c1, 0
        mrc p15, 0, r0, c1, c0, 0
        EXPECT_BITS(r0, 1 << 30, 1 << 30)
#endif
        svc 0
        FAIL

supervisor_call:
        b passed
