/* SETEND, the E bit, and the byte order of exception handlers. Instructions stay little-endian. */
#include "harness.inc"

#define BIG(...) setend be; __VA_ARGS__; setend le

main:   CONST(r0, buffer)
        POKE(buffer, 0x03020180)
        POKE(buffer + 4, 0x07060504)

        BIG(mrs r1, cpsr)
        EXPECT_BITS(r1, E, E)
        EXPECT_CPSR(E, 0)
        BIG(ldr r1, [r0]; ldrh r2, [r0, #2]; ldrsh r3, [r0]; ldrb r4, [r0, #1]; ldr r5, [r0, #1])
        EXPECT(r1, 0x80010203)
        EXPECT(r2, 0x0203)
        EXPECT(r3, 0xffff8001)
        EXPECT(r4, 1)
        EXPECT(r5, 0x01020304)

        /* Each word is swapped, and the words keep their order. */
        BIG(ldrd r2, r3, [r0]; ldm r0, {r4, r5}; ldrex r1, [r0])
        EXPECT(r1, 0x80010203)
        EXPECT(r2, 0x80010203)
        EXPECT(r3, 0x04050607)
        EXPECT(r4, 0x80010203)
        EXPECT(r5, 0x04050607)
        BIG(str r3, [r0]; strh r2, [r0, #4])
        EXPECT_WORD(buffer, 0x07060504)
        EXPECT_WORD(buffer + 4, 0x07060302)

        /* A D register is one value of eight bytes. */
        SET_CP15(CPACR, 0xf << 20)
        CONST(r1, 1 << 30)
        vmsr fpexc, r1
        BIG(vldr d0, [r0])
        vmov r2, r3, d0
        EXPECT(r2, 0x02030607)
        EXPECT(r3, 0x04050607)

        /* MSR sets E too, and so can User mode. */
        cps #USR
        CONST(r1, E)
        msr cpsr_x, r1
        ldr r2, [r0]
        setend le
        EXPECT(r2, 0x04050607)
        LEAVE_USER_MODE

        /* An exception saves E, and takes the handler's from SCTLR.EE. */
        TRY
        setend be
        svc 0
        CAUGHT(SVC)
        EXPECT_WORD_BITS(seen_spsr, E, E)
        EXPECT_WORD_BITS(seen_cpsr, E, 0)
        SET_SCTLR(SCTLR_EE)
        TRY
        svc 0
        CAUGHT(SVC)
        EXPECT_WORD_BITS(seen_spsr, E, 0)
        EXPECT_WORD_BITS(seen_cpsr, E, E)

        /* A return restores it. */
        CONST(r6, E | I | F | SUP | OWN_T)
        msr spsr_fsxc, r6
        CONST(lr, 1f)
        movs pc, lr
1:      ldr r2, [r0]
        setend le
        EXPECT(r2, 0x04050607)
        b passed
