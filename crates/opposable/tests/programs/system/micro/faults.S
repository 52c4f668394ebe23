/* Each fault of ARMv7-M with its status bits, first in its own handler and then escalated to HardFault. */
#include "harness.inc"

#define FAULTS(exception, status, pc, ...) \
        TRY; 1: __VA_ARGS__; CAUGHT(exception * (1 - \escalated) + HARD_FAULT * \escalated); \
        EXPECT_FAULT(status, FORCED * \escalated); EXPECT_WORD(seen_pc, pc)
#define USAGE(status, ...) FAULTS(USAGE_FAULT, status, 1b, __VA_ARGS__)

        .macro each_fault escalated
        USAGE(UNDEFINSTR, udf #0)
        USAGE(UNDEFINSTR, udf.w #0)
        USAGE(NOCP, mrc p15, 0, r0, c0, c0, 0)
        USAGE(NOCP, cdp p3, 0, c0, c0, c0, 0)
        /* VMOV s0, r0, whether the FPU is missing or only off. */
        USAGE(NOCP, .inst.w 0xee000a10)

        CONST(r4, passed)
        FAULTS(USAGE_FAULT, INVSTATE, passed, bx r4)
        EXPECT_WORD_BITS(seen_xpsr, XPSR_T, 0)

        CONST(r4, AREA + 2)
        USAGE(UNALIGNED, ldrd r0, r1, [r4])
        USAGE(UNALIGNED, stm r4!, {r0, r1})
        USAGE(UNALIGNED, ldrex r0, [r4])
        EXPECT(r4, AREA + 2)

        /* The CCR makes two more things faults. */
        movs r5, #0
        ldr r0, [r4]
        udiv r0, r4, r5
        EXPECT(r0, 0)
        WRITE(CCR, STKALIGN | UNALIGN_TRP | DIV_0_TRP)
        USAGE(UNALIGNED, ldr r0, [r4])
        USAGE(UNALIGNED, strh r0, [r4, #1])
        USAGE(DIVBYZERO, sdiv r0, r4, r5)
        USAGE(DIVBYZERO, udiv r0, r4, r5)
        WRITE(CCR, STKALIGN)

        CONST(r4, UNMAPPED)
        FAULTS(BUS_FAULT, PRECISERR | BFARVALID, 1b, ldr r0, [r4, #8]!)
        EXPECT_WORD(BFAR, UNMAPPED + 8)
        FAULTS(BUS_FAULT, PRECISERR | BFARVALID, 1b, strb r0, [r4, #3])
        EXPECT_WORD(BFAR, UNMAPPED + 3)
        adds r4, #1
        FAULTS(BUS_FAULT, IBUSERR, UNMAPPED, bx r4)

        /* No code runs from device or system addresses. In Thread mode EXC_RETURN is just one of those. */
        .irp address, 0x40000000, 0xa0000000, 0xe000ed00, 0xfffffff8
        CONST(r4, \address + 1)
        FAULTS(MEM_MANAGE, IACCVIOL, \address, bx r4)
        .endr
        .endm

main:   /* A fault that is not enabled escalates, and so does one that is masked. */
        each_fault 1
        ENABLE_FAULTS
        each_fault 0
        cpsid i
        each_fault 1

        /* So does SVC, which then has completed. */
        TRY
        svc 0
1:      CAUGHT(HARD_FAULT)
        EXPECT_FAULT(0, FORCED)
        EXPECT_WORD(seen_pc, 1b)
        cpsie i

        /* A fault in a handler is taken only if it is more urgent. */
        ON(SVCALL, undefined)
        TRY
        svc 0
        CAUGHT(HARD_FAULT)
        EXPECT_FAULT(UNDEFINSTR, FORCED)
        EXPECT_WORD(seen_lr, TO_HANDLER)
        WRITE(SHPR2, 0x80000000)
        TRY
        svc 0
        CAUGHT(USAGE_FAULT)
        ON(SVCALL, call_again)
        TRY
        svc 0
        CAUGHT(HARD_FAULT)

        /* A fault in an IT block saves that instruction's state, and can be retried. */
        ON(BUS_FAULT, repair_r4)
        POKE(AREA, 7)
        CONST(r4, UNMAPPED)
        movs r0, #0
        itete eq
        addeq r0, #1
        addne r0, #2
        ldreq r1, [r4]
        addne r0, #4
        EXPECT(r0, 1)
        EXPECT(r1, 7)

        /* The status bits stay until 1 is written to them, a byte at a time if need be. */
        EXPECT_WORD(CFSR, PRECISERR | BFARVALID)
        WRITE_BYTE(CFSR + 1, BFARVALID >> 8)
        EXPECT_WORD(CFSR, PRECISERR)
        WRITE(CFSR, PRECISERR)

        /* With no debugger, BKPT is a HardFault, or goes to the debug monitor if that is enabled. */
        TRY
1:      bkpt 1
        CAUGHT(HARD_FAULT)
        EXPECT_WORD(seen_pc, 1b)
#ifndef ON_QEMU
        EXPECT_FAULT(0, DEBUGEVT)
        EXPECT_WORD(DFSR, 2)
        WRITE(DEMCR, 1 << 16)
        TRY
        bkpt 1
        CAUGHT(DEBUG_MONITOR)

        /* BFHFNMIGN lets code at HardFault's priority probe for memory. */
        WRITE(CCR, STKALIGN | BFHFNMIGN)
        CONST(r4, UNMAPPED)
        cpsid f
        ldr r0, [r4]
        str.w r0, [r4, #4]
        cpsie f
        EXPECT_WORD(CFSR, PRECISERR | BFARVALID)
        EXPECT_WORD(BFAR, UNMAPPED + 4)
        WRITE(CFSR, PRECISERR | BFARVALID)

        /* A vector that cannot be read is a HardFault, and its exception stays pending. */
        POKE(main_stack - 0x80 + 4 * HARD_FAULT, cancel_interrupt + 1)
        SET(msp, AREA + 0x100)
        WRITE(ISER, 1 << 16)
        WRITE(VTOR, main_stack - 0x80)
        TRY
        WRITE(ISPR, 1 << 16)
        CAUGHT(HARD_FAULT)
        EXPECT_FAULT(0, VECTTBL)
#endif
        bl passed

undefined:
        udf #0

call_again:
        svc 0

repair_r4:
        CONST(r4, AREA)
        bx lr

cancel_interrupt:
        EXPECT_WORD(ISPR, 1 << 16)
        WRITE(ICPR, 1 << 16)
        WRITE(VTOR, 0)
        b.w catch
