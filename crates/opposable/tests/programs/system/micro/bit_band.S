/* Each word of the alias region stands for one bit of RAM. */
#include "harness.inc"

#define ALIAS(address, bit) (0x22000000 + 32 * (address - RAM) + 4 * bit)

main:   POKE(AREA, 0x80000001)
        EXPECT_WORD(ALIAS(AREA, 0), 1)
        EXPECT_WORD(ALIAS(AREA, 1), 0)
        EXPECT_WORD(ALIAS(AREA, 31), 1)

        /* Only bit 0 of what is written counts. */
        POKE(ALIAS(AREA, 0), 0xfffffffe)
        POKE(ALIAS(AREA, 13), 3)
        EXPECT_WORD(AREA, 0x80002000)

        CONST(r0, ALIAS(AREA + 2, 5))
        movs r1, #1
        strb r1, [r0]
        strh r1, [r0, #4]
        EXPECT_WORD(AREA, 0x80602000)
        ldrb r1, [r0, #4]
        ldrh r2, [r0, #8]
        EXPECT(r1, 1)
        EXPECT(r2, 0)

        /* It needs no privilege. */
        SET(control, NPRIV)
        POKE(ALIAS(AREA, 31), 0)
        EXPECT_WORD(AREA, 0x00602000)
        bl passed
