/* A BE8 image starts with big-endian data. */
#include "check.inc"

        .data
bytes:  .byte 1, 2, 3, 4

        .text
        endings
        .global _start
        .type _start, %function
_start: EXPECT_WORD(bytes, 0x01020304)
        mrs r0, cpsr
        EXPECT_BITS(r0, 1 << 9, 1 << 9)
        CONST(r0, bytes)
        setend le
        ldr r1, [r0]
        setend be
        EXPECT(r1, 0x04030201)
        b passed
