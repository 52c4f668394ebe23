/* The exclusive monitor. */
#include "harness.inc"

        /* Writing an address here makes another agent store to it. */
        .equ OTHER_AGENT, 0x10140100

#define STORE_GIVES(status, word) CONST(r2, word); strex r1, r2, [r0]; EXPECT(r1, status)

main:   CONST(r0, buffer)

        /* It is closed at reset, opened by LDREX, and closed by STREX. */
        STORE_GIVES(1, 1)
        EXPECT_WORD(buffer, 0)
        ldrex r2, [r0]
        STORE_GIVES(0, 2)
        STORE_GIVES(1, 3)
        EXPECT_WORD(buffer, 2)

        /* It guards one address at a time. */
        ldrex r2, [r0]
        add r3, r0, #32
        ldrex r2, [r3]
        STORE_GIVES(1, 4)

#if __ARM_ARCH >= 7
        ldrex r2, [r0]
        clrex
        STORE_GIVES(1, 5)
        EXPECT_WORD(buffer, 2)

        CONST(r4, 0x11223384)
        CONST(r5, 0x55667788)
        ldrexd r2, r3, [r0]
        strexd r1, r4, r5, [r0]
        EXPECT(r1, 0)
        EXPECT_WORD(buffer + 4, 0x55667788)
        ldrexb r2, [r0]
        strexb r1, r5, [r0]
        EXPECT(r2, 0x84)
        ldrexh r2, [r0]
        strexh r1, r5, [r0]
        EXPECT(r2, 0x3388)
        EXPECT_WORD(buffer, 0x11227788)
        strexh r1, r4, [r0]
        EXPECT(r1, 1)
#endif

#ifndef ON_QEMU
        /* Another agent's store closes it, if that is to the guarded address. */
        ldrex r2, [r0]
        POKE(OTHER_AGENT, buffer + 32)
        STORE_GIVES(0, 6)
        ldrex r2, [r0]
        POKE(OTHER_AGENT, buffer)
        STORE_GIVES(1, 7)
#endif
        b passed
