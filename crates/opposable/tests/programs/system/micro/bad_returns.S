/* Faults in exception entry and return. */
#include "harness.inc"

/* The SVCall handler returns with `value`. */
#define RETURN_WITH(value) ON(SVCALL, return_with_r4); CONST(r4, value); TRY; svc 0
#define EXPECT_CHAINED(exception, status, value, frame) \
        CAUGHT(exception); EXPECT_FAULT(status, 0); EXPECT_WORD(seen_lr, value); EXPECT_WORD(seen_frame, frame)
#define EXPECT_STRAY \
        TRY; svc 0; EXPECT_CHAINED(MEM_MANAGE, IACCVIOL, TO_HANDLER, main_stack - 64); \
        EXPECT_WORD(seen_pc, TO_MAIN - 1)

main:   ENABLE_FAULTS
        WRITE(SHPR2, 0x80000000)

        /* A reserved EXC_RETURN. The fault's handler is entered on the frame that is already there. */
        RETURN_WITH(0xfffffff3)
        EXPECT_CHAINED(USAGE_FAULT, INVPC, 0xfffffff3, main_stack - 32)
        SET(psp, process_stack)
        RETURN_WITH(0xfffffff5)
        CAUGHT(USAGE_FAULT)
        EXPECT_FAULT(INVPC, 0)

        /* A return to Handler mode, from a frame that Thread mode left. */
        RETURN_WITH(TO_HANDLER)
        EXPECT_CHAINED(USAGE_FAULT, INVPC, TO_HANDLER, main_stack - 32)

        /* A return from an exception that is not active. */
        ON(SVCALL, deactivate_and_return)
        TRY
        svc 0
        EXPECT_CHAINED(USAGE_FAULT, INVPC, TO_MAIN, main_stack - 32)

        /* A return to Thread mode while another exception is active needs CCR.NONBASETHRDENA. */
        ON(SVCALL, raise_pendsv)
        ON(PENDSV, return_to_thread)
        TRY
        svc 0
        CAUGHT(USAGE_FAULT)
        EXPECT_FAULT(INVPC, 0)
        WRITE(CCR, STKALIGN | NONBASETHRDENA)
        svc 0
        EXPECT_SPECIAL(ipsr, 0)
        EXPECT_WORD_BITS(SHCSR, 1 << 7, 1 << 7)
        ENABLE_FAULTS

        /* A frame without the Thumb bit faults at the instruction that it resumes. */
        ON(SVCALL, clear_thumb_bit)
        TRY
        svc 0
1:      CAUGHT(USAGE_FAULT)
        EXPECT_FAULT(INVSTATE, 0)
        EXPECT_WORD(seen_pc, 1b)

        /* Only BX and loads return. The other branches go to that address, where no code may run. */
        ON(SVCALL, move_to_pc)
        EXPECT_STRAY
        ON(SVCALL, add_to_pc)
        EXPECT_STRAY
        ON(SVCALL, call_exc_return)
        EXPECT_STRAY
        ON(SVCALL, move_to_pc_once_translated)
        EXPECT_STRAY
        ON(SVCALL, call_once_translated)
        EXPECT_STRAY

        /* Nor does a frame that resumes a handler there. */
        ON(SVCALL, move_to_pc)
        ON(MEM_MANAGE, return_once)
        EXPECT_STRAY

        /* A frame that cannot be read. The stack pointer stays. */
        SET(psp, UNMAPPED)
        RETURN_WITH(TO_PROCESS)
        EXPECT_CHAINED(BUS_FAULT, UNSTKERR, TO_PROCESS, UNMAPPED)

        /* A frame that cannot be written. The stack pointer moves, and the first exception stays pending. */
        ON(BUS_FAULT, cancel_call)
        SET(psp, UNMAPPED + 0x100)
        TRY
        SET(control, SPSEL)
        svc 0
        EXPECT_CHAINED(BUS_FAULT, STKERR, TO_PROCESS, UNMAPPED + 0x100 - 32)

        /* If the first exception is the more urgent, the fault waits for it. */
        WRITE(SHPR1, 0xc000)
        ON(SVCALL, log)
        ON(BUS_FAULT, catch)
        TRY
        SET(control, SPSEL)
        svc 0
        CAUGHT(BUS_FAULT)
        EXPECT_ORDER(SVCALL)
        EXPECT_FAULT(STKERR, 0)

        /* Both faults are noted when the frame of a fault cannot be written. */
        WRITE(SHCSR, 0)
        TRY
        SET(control, SPSEL)
        push {r0}
        CAUGHT(HARD_FAULT)
        EXPECT_FAULT(STKERR | PRECISERR | BFARVALID, FORCED)
        bl passed

return_with_r4:
        bx r4

move_to_pc:
        mov pc, lr

add_to_pc:
        CONST(r0, 1f + 4)
        sub r0, lr, r0
1:      add pc, r0

call_exc_return:
        blx lr

        /* Many turns of a loop through `branch`, whose target in r1 is at last EXC_RETURN. */
        .macro stray_once_translated branch
        mov r2, lr
        movw r0, #5000
        CONST(r1, 1f + 1)
1:      subs r0, #1
        it eq
        moveq r1, r2
        \branch
        .endm

move_to_pc_once_translated:
        stray_once_translated "mov pc, r1"

call_once_translated:
        stray_once_translated "blx r1"

return_once:
        ON(MEM_MANAGE, catch)
        bx lr

deactivate_and_return:
        ENABLE_FAULTS
        bx lr

raise_pendsv:
        WRITE(ICSR, PENDSVSET)
        FAIL

return_to_thread:
        add sp, #32
        CONST(r0, TO_MAIN)
        bx r0

clear_thumb_bit:
        movs r0, #0
        str r0, [sp, #28]
        bx lr

cancel_call:
        EXPECT_WORD(SHCSR, (7 << 16) | (1 << 15) | (1 << 1))
        WRITE(SHCSR, (7 << 16) | (1 << 1))
        b.w catch
