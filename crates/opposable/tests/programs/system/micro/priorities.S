/* Which exception comes first, which preempts which, the mask registers, and tail-chaining.
   `order` lists handlers as they end: 0x10 is interrupt 0, 0x11 interrupt 1, and so on. */
#include "harness.inc"

/* Interrupt 0 makes interrupt 1 pending, with these priorities. */
#define NEST(outer, inner) WRITE(IPR, outer | (inner << 8)); WRITE(ISPR, 1)
#define EXPECT_PREEMPTED EXPECT_ORDER(0x1110)
#define EXPECT_WAITED EXPECT_ORDER(0x1011)

main:   .irp exception, NMI, PENDSV, SYSTICK, IRQ0, IRQ0+1, IRQ0+2, IRQ0+3
        ON(\exception, log)
        .endr
        WRITE(ISER, 0xf)

        /* The lowest priority value comes first, and among equals the lowest number. */
        WRITE(IPR, 0x40804080)
        cpsid i
        WRITE(ISPR, 0xf)
        EXPECT_ORDER(0)
        cpsie i
        isb
        EXPECT_ORDER(0x11131012)
        WRITE(SHPR3, 0x40800000)
        cpsid i
        WRITE(ISPR, 0x3)
        WRITE(ICSR, PENDSVSET | PENDSTSET)
        SET(primask, 0)
        EXPECT_ORDER(0x0f110e10)

        /* PRIMASK does not hold back NMI. */
        cpsid i
        WRITE(ICSR, NMIPENDSET | PENDSVSET)
        EXPECT_ORDER(NMI)
        cpsie i
        isb
        EXPECT_ORDER(PENDSV)

        /* Only a more urgent exception preempts. */
        ON(IRQ0, pend_next)
        NEST(0x80, 0x40)
        EXPECT_PREEMPTED
        NEST(0x80, 0x80)
        EXPECT_WAITED
        NEST(0x40, 0x80)
        EXPECT_WAITED

        /* A tail-chained handler gets the same frame, which is neither restored nor saved again. */
        ON(IRQ0, mark_frame_and_pend)
        ON(IRQ0 + 1, check_chained)
        NEST(0x80, 0x80)
        EXPECT_ORDER(0x11)
        ON(IRQ0 + 1, log)

        /* Lowering the priority of the running handler lets a waiting exception in. */
        ON(IRQ0, pend_and_step_down)
        NEST(0x40, 0x80)
        EXPECT_PREEMPTED

#if __ARM_ARCH >= 7
        /* Only the group priority decides preemption; the rest decides the order. */
        ON(IRQ0, pend_next)
        NEST(0x81, 0x80)
        EXPECT_WAITED
        NEST(0x82, 0x80)
        EXPECT_PREEMPTED
        WRITE(AIRCR, VECTKEY | (5 << 8))
        NEST(0xa0, 0x80)
        EXPECT_WAITED
        NEST(0xc0, 0xa0)
        EXPECT_PREEMPTED
        WRITE(AIRCR, VECTKEY | (7 << 8))
        NEST(0xff, 0x00)
        EXPECT_WAITED
        ON(IRQ0, log)
        cpsid i
        WRITE(IPR, 0x8090)
        WRITE(ISPR, 3)
        cpsie i
        isb
        EXPECT_ORDER(0x1110)

        /* BASEPRI masks its own group and all below. */
        WRITE(AIRCR, VECTKEY)
        WRITE(IPR, 0x20406080)
        SET(basepri, 0x40)
        WRITE(ISPR, 0xf)
        EXPECT_ORDER(0x13)
        SET(basepri, 0x80)
        EXPECT_ORDER(0x1211)
        SET(basepri, 0)
        EXPECT_ORDER(0x10)
        WRITE(AIRCR, VECTKEY | (5 << 8))
        SET(basepri, 0x70)
        WRITE(ISPR, 0xc)
        EXPECT_ORDER(0x13)
        SET(basepri, 0)
        EXPECT_ORDER(0x12)
        WRITE(AIRCR, VECTKEY)

        /* BASEPRI_MAX can only raise it. */
        SET(basepri_max, 0x60)
        SET(basepri_max, 0x80)
        SET(basepri_max, 0)
        EXPECT_SPECIAL(basepri, 0x60)
        SET(basepri_max, 0x20)
        EXPECT_SPECIAL(basepri_max, 0x20)
        SET(basepri, 0)

        /* FAULTMASK holds back all but NMI, and the return from NMI leaves it set. */
        WRITE(IPR, 0)
        cpsid f
        WRITE(ISPR, 1)
        WRITE(ICSR, NMIPENDSET)
        EXPECT_ORDER(NMI)
        EXPECT_SPECIAL(faultmask, 1)
        cpsie f
        isb
        EXPECT_ORDER(0x10)

        /* Any other return clears it, and leaves PRIMASK. */
        ON(IRQ0, mask_all)
        WRITE(ISPR, 1)
        EXPECT_SPECIAL(faultmask, 0)
        EXPECT_SPECIAL(primask, 1)
        cpsie i
#ifndef ON_QEMU
        /* NMI's handler cannot set it. */
        ON(NMI, mask_all)
        WRITE(ICSR, NMIPENDSET)
        EXPECT_SPECIAL(faultmask, 0)
#endif
#endif
        bl passed

pend_next:
        WRITE(ISPR, 2)
log_and_return:
        CONST(r0, log + 1)
        bx r0

pend_and_step_down:
        WRITE(ISPR, 2)
        WRITE(IPR, 0x80c0)
        b log_and_return

mark_frame_and_pend:
        /* A return would clear bit 0 of the stacked PC, and stacking again would not set it. */
        ldr r0, [sp, #24]
        adds r0, #1
        str r0, [sp, #24]
        WRITE(ISPR, 2)
        bx lr

check_chained:
        EXPECT(lr, TO_MAIN)
        EXPECT(sp, main_stack - 32)
        ldr r0, [sp, #24]
        EXPECT_BITS(r0, 1, 1)
        subs r0, #1
        str r0, [sp, #24]
        b log_and_return

#if __ARM_ARCH >= 7
mask_all:
        cpsid if
        bx lr
#endif
