/* The DWT's cycle counter, and the ITM, through which the program prints "abcdefgh". */
#include "harness.inc"

        .equ ITM_PORT0, 0xe0000000; .equ ITM_TER, 0xe0000e00; .equ ITM_TPR, 0xe0000e40; .equ ITM_TCR, 0xe0000e80
        .equ DWT_CTRL, 0xe0001000; .equ DWT_CYCCNT, 0xe0001004
        .equ TRCENA, 1 << 24

/* r0 = how far the counter moves over ten instructions. */
#define TIME_TEN CONST(r2, DWT_CYCCNT); ldr r1, [r2]; .rept 9; nop; .endr; ldr r0, [r2]; subs r0, r1

main:   /* It counts only with both its enables. */
        WRITE(DEMCR, 0)
        WRITE(DWT_CTRL, 1)
        TIME_TEN
        EXPECT(r0, 0)
        WRITE(DEMCR, TRCENA)
        TIME_TEN
        EXPECT(r0, 10)

        POKE(DWT_CYCCNT, -2)
        nop
        nop
        ldr r0, [r7]
        EXPECT(r0, 1)
        WRITE(DWT_CTRL, 0)
        TIME_TEN
        EXPECT(r0, 0)

        /* A port is always ready, and takes as many bytes as are written. */
        EXPECT_WORD(ITM_PORT0, 1)
        WRITE_BYTE(ITM_PORT0, 0x61)
        CONST(r0, 0x6362)
        strh r0, [r7]
        POKE(ITM_PORT0, 0x67666564)

        /* Nothing passes while the port or the ITM is off, or from code that the port is closed to. */
        WRITE(ITM_TER, 0)
        WRITE_BYTE(ITM_PORT0, 0x21)
        WRITE(ITM_TER, 1)
        WRITE(ITM_TCR, 0)
        WRITE_BYTE(ITM_PORT0, 0x21)
        WRITE(ITM_TCR, 1)
        WRITE(ITM_TPR, 1)
        CONST(r0, ITM_PORT0)
        movs r1, #0x21
        strbt r1, [r0]
        WRITE(ITM_TPR, 0)
        movs r1, #0x68
        strbt r1, [r0]
        bl passed
