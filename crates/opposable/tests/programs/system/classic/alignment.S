/* Every row of the alignment table, for each setting of U and A that the processor has. */
#include "harness.inc"

        .fpu vfpv2

/* Memory holds the bytes 0, 1, 2 and so on; r0 points `offset` bytes into it. */
#define AT(offset) bl fill; CONST(r0, buffer + offset); CONST(r2, 0xa3a2a1a0); CONST(r3, 0xb3b2b1b0)
#define FAULTS(offset, status, ...) \
        AT(offset); TRY; __VA_ARGS__; CAUGHT(DATA_ABORT); \
        EXPECT_CP15(DFSR, FSR_ALIGNMENT | status); EXPECT_CP15(DFAR, buffer + offset); \
        EXPECT(r0, buffer + offset); EXPECT_WORD(buffer + 4, 0x07060504)
#define READ_FAULTS(offset, ...) FAULTS(offset, 0, __VA_ARGS__)
#define WRITE_FAULTS(offset, ...) FAULTS(offset, FSR_WRITE, __VA_ARGS__)
#define LOADS(offset, value, ...) AT(offset); __VA_ARGS__; EXPECT(r2, value)
#define STORES(offset, second_word, ...) AT(offset); __VA_ARGS__; EXPECT_WORD(buffer + 4, second_word)

main:   SET_CP15(CPACR, 0xf << 20)
        CONST(r0, 1 << 30)
        vmsr fpexc, r0

        /* U = 1, A = 0: single loads and stores work at any address. */
        SET_SCTLR(SCTLR_U)
        LOADS(1, 0x04030201, ldr r2, [r0])
        LOADS(2, 0x05040302, ldrt r2, [r0])
        LOADS(3, 0x0403, ldrh r2, [r0])
        LOADS(1, 0x0201, ldrsh r2, [r0])
        LOADS(1, 0x0201, ldrht r2, [r0])
        LOADS(1, 0x0201, ldrsht r2, [r0])
        STORES(1, 0x070605a3, str r2, [r0])
        STORES(3, 0x07a3a2a1, strt r2, [r0])
        STORES(3, 0x070605a1, strh r2, [r0])
        STORES(5, 0x07a1a004, strht r2, [r0])
#ifdef __thumb__
        CONST(r0, buffer + 1)
        CONST(r1, (2f - 1f) / 2)
        strh r1, [r0]
        movs r1, #0
        tbh [r0, r1, lsl #1]
1:      FAIL
2:
#endif
        bl always_aligned
        LOADS(4, 0x07060504, ldrd r2, r3, [r0])
        STORES(4, 0xa3a2a1a0, strd r2, r3, [r0])

        /* U = 1, A = 1: nothing may be misaligned, but a word boundary is enough for LDRD and STRD. */
        SET_SCTLR(SCTLR_A)
        bl singles_fault
        bl always_aligned
        LOADS(4, 0x07060504, ldrd r2, r3, [r0])
        STORES(4, 0xa3a2a1a0, strd r2, r3, [r0])
        LOADS(3, 3, ldrb r2, [r0])
        LOADS(2, 0x0302, ldrh r2, [r0])

        CLEAR_SCTLR(SCTLR_U)
#if __ARM_ARCH >= 7
#ifndef ON_QEMU
        /* ARMv7 has no U = 0. */
        mrc SCTLR(r0)
        EXPECT_BITS(r0, SCTLR_U, SCTLR_U)
#endif
#else
        /* U = 0, A = 1: LDRD and STRD need a doubleword boundary. */
        bl singles_fault
        bl always_aligned
        READ_FAULTS(4, ldrd r2, r3, [r0])
        WRITE_FAULTS(4, strd r2, r3, [r0])
        LOADS(8, 0x0b0a0908, ldrd r2, r3, [r0])

        /* U = 0, A = 0: transfers of several words ignore the low two bits of the address. */
        CLEAR_SCTLR(SCTLR_A)
        LOADS(5, 0x07060504, ldmia r0!, {r2, r3})
        EXPECT(r0, buffer + 13)
        LOADS(14, 0x07060504, ldmdb r0, {r2, r3})
        STORES(7, 0xa3a2a1a0, stmia r0!, {r2, r3})
        STORES(9, 0xb3b2b1b0, stmdb r0, {r2, r3})
        LOADS(6, 0x07060504, vldr s0, [r0]; vmov r2, s0)
        STORES(6, 0xa3a2a1a0, vmov s0, r2; vstr s0, [r0])
        LOADS(5, 0x07060504, mov sp, r0; pop {r2, r3})
        STORES(9, 0xb3b2b1b0, mov sp, r0; push {r2, r3})
        STORES(5, 0xa3a2a1a0, mov sp, r0; mov lr, r2; srsia sp, #SUP)
        POKE(buffer, 1f)
        POKE(buffer + 4, I | F | SUP | OWN_T)
        CONST(r0, buffer + 3)
        rfeia r0
        FAIL
1:
#endif
        b passed

singles_fault:
        mov r8, lr
        READ_FAULTS(1, ldr r2, [r0])
        READ_FAULTS(2, ldr r2, [r0], #4)
        READ_FAULTS(3, ldrt r2, [r0])
        READ_FAULTS(1, ldrh r2, [r0])
        READ_FAULTS(3, ldrsh r2, [r0])
        READ_FAULTS(1, ldrht r2, [r0])
        READ_FAULTS(1, ldrsht r2, [r0])
        WRITE_FAULTS(2, str r2, [r0])
        WRITE_FAULTS(5, strt r2, [r0])
        WRITE_FAULTS(5, strh r2, [r0])
        WRITE_FAULTS(3, strht r2, [r0])
#ifdef __thumb__
        READ_FAULTS(1, movs r1, #0; tbh [r0, r1, lsl #1])
#endif
        bx r8

always_aligned:
        mov r8, lr
        READ_FAULTS(1, ldmia r0!, {r2, r3})
        READ_FAULTS(2, add r1, r0, #8; ldmdb r1, {r2, r3})
        WRITE_FAULTS(3, stmia r0!, {r2, r3})
        WRITE_FAULTS(2, add r1, r0, #8; stmdb r1, {r2, r3})
        READ_FAULTS(2, ldrd r2, r3, [r0])
        WRITE_FAULTS(2, strd r2, r3, [r0])
        READ_FAULTS(2, ldrex r2, [r0])
        READ_FAULTS(2, rfeia r0)
        READ_FAULTS(2, vldr s0, [r0])
        WRITE_FAULTS(2, vstmia r0!, {s0, s1})
        READ_FAULTS(2, mov sp, r0; pop {r2, r3})
        WRITE_FAULTS(2, add r1, r0, #8; mov sp, r1; push {r2, r3})
        WRITE_FAULTS(2, mov sp, r0; srsia sp, #SUP)
#if __ARM_ARCH >= 7
        READ_FAULTS(1, ldrexh r2, [r0])
        READ_FAULTS(4, ldrexd r2, r3, [r0])
#endif
        /* QEMU tests the monitor first, and so never looks at the address. */
#ifndef ON_QEMU
        WRITE_FAULTS(2, strex r1, r2, [r0])
#if __ARM_ARCH >= 7
        WRITE_FAULTS(1, strexh r1, r2, [r0])
        WRITE_FAULTS(4, strexd r1, r2, r3, [r0])
#endif
#endif
        bx r8

fill:   POKE(buffer, 0x03020100)
        POKE(buffer + 4, 0x07060504)
        POKE(buffer + 8, 0x0b0a0908)
        bx lr
