/* Reset, the two stacks, and the frame that an exception saves and restores. */
#include "harness.inc"

#if __ARM_FEATURE_DSP
        .equ APSR_BITS, 0xf80f0000
#define APSR apsr_nzcvqg
#elif __ARM_ARCH >= 7
        .equ APSR_BITS, 0xf8000000
#define APSR apsr_nzcvq
#else
        .equ APSR_BITS, 0xf0000000
#define APSR apsr_nzcvq
#endif

main:   EXPECT(sp, main_stack)
        EXPECT_SPECIAL(control, 0)
        EXPECT_SPECIAL(primask, 0)
        EXPECT_SPECIAL(ipsr, 0)
        EXPECT_WORD_BITS(CPUID, 0xff00fff0, 0x41000000 | (PART << 4))
        EXPECT_WORD_BITS(CCR, STKALIGN, STKALIGN)

        /* The APSR keeps the bits that the processor has, and the EPSR reads as zero. */
        CONST(r0, 0xffffffff)
        msr APSR, r0
        mrs r1, xpsr
        EXPECT_BITS(r1, 0xf7ffffff | APSR_BITS, APSR_BITS)

        /* CONTROL.SPSEL chooses the stack, and stack pointers have no low bits. */
        SET(psp, process_stack + 3)
        SET(control, SPSEL)
        EXPECT(sp, process_stack)
        push {r0}
        EXPECT_SPECIAL(psp, process_stack - 4)
        EXPECT_SPECIAL(msp, main_stack)
        pop {r0}

        /* The frame goes on the stack that was in use, and the handler runs on the main one. */
        ON(SVCALL, check_and_spoil)
        .irp n, 12, 14
        CONST(r0, 0x100 + \n)
        mov r\n, r0
        .endr
        .irp n, 0, 1, 2, 3
        CONST(r\n, 0x100 + \n)
        .endr
        SET(APSR, 0xffffffff)
        svc 0
after_call:
        mrs r4, apsr
        EXPECT_BITS(r4, APSR_BITS, APSR_BITS)
        .irp n, 0, 1, 2, 3, 12, 14
        EXPECT(r\n, 0x100 + \n)
        .endr
        EXPECT(sp, process_stack)
        EXPECT_SPECIAL(control, SPSEL)
        EXPECT_SPECIAL(ipsr, 0)
        SET(control, 0)

        /* A frame is aligned to eight bytes, and says so. */
        ON(SVCALL, note_frame)
        svc 0
        EXPECT(r4, main_stack - 32)
        EXPECT_BITS(r5, XPSR_PADDED, 0)
        EXPECT_WORD(seen_lr, TO_MAIN)
        push {r0}
        svc 0
        EXPECT(r4, main_stack - 40)
        EXPECT_BITS(r5, XPSR_PADDED, XPSR_PADDED)
        EXPECT(sp, main_stack - 4)
#if __ARM_ARCH >= 7
        WRITE(CCR, 0)
        svc 0
        EXPECT(r4, main_stack - 36)
        EXPECT_BITS(r5, XPSR_PADDED, 0)
        EXPECT(sp, main_stack - 4)
        WRITE(CCR, STKALIGN)
#endif
        pop {r0}

        /* A nested exception returns to Handler mode. */
        ON(NMI, note_frame)
        ON(SVCALL, raise_nmi)
        svc 0
        EXPECT_WORD(seen_lr, TO_HANDLER)
        EXPECT_BITS(r5, 0x1ff, SVCALL)

        /* POP, and on ARMv7-M also LDR and LDM, can return. */
        ON(SVCALL, return_by_pop)
        svc 0
#if __ARM_ARCH >= 7
        ON(SVCALL, return_by_ldr)
        svc 0
        ON(SVCALL, return_by_ldm)
        svc 0
        EXPECT(sp, main_stack)

        /* The frame holds the IT state, and the block goes on afterwards. */
        ON(SVCALL, note_frame)
        movs r0, #0
        itete eq
        svceq 0
        addne r0, #1
        addeq r0, #2
        addne r0, #4
        EXPECT(r0, 2)
        EXPECT_BITS(r5, IT_BITS, (2 << 25) | (5 << 10))

        /* Entry and return close the exclusive monitor. */
        CONST(r0, AREA)
        ldrex r1, [r0]
        svc 0
        strex r1, r2, [r0]
        EXPECT(r1, 1)
#endif

        /* A handler can change where the return goes, and on which stack. */
        ON(SVCALL, switch_stacks)
        svc 0
        FAIL
switched:
        EXPECT(sp, AREA + 32)
        EXPECT_SPECIAL(control, SPSEL)

        /* VTOR moves the vector table. */
        POKE(AREA + 0x100 + 4 * SVCALL, log + 1)
        WRITE(VTOR, AREA + 0x100 + 0x7f)
        EXPECT_WORD(VTOR, AREA + 0x100)
        svc 0
        EXPECT_ORDER(SVCALL)
        bl passed

check_and_spoil:
        EXPECT(lr, TO_PROCESS)
        EXPECT(sp, main_stack)
        EXPECT_SPECIAL(ipsr, SVCALL)
        EXPECT_SPECIAL(control, 0)
        EXPECT_SPECIAL(psp, process_stack - 32)
        EXPECT_WORD(process_stack - 32, 0x100)
        EXPECT_WORD(process_stack - 28, 0x101)
        EXPECT_WORD(process_stack - 24, 0x102)
        EXPECT_WORD(process_stack - 20, 0x103)
        EXPECT_WORD(process_stack - 16, 0x10c)
        EXPECT_WORD(process_stack - 12, 0x10e)
        EXPECT_WORD(process_stack - 8, after_call)
        EXPECT_WORD_BITS(process_stack - 4, 0xf7ffffff | APSR_BITS, APSR_BITS | XPSR_T)
        /* Handler mode cannot choose the process stack. */
        SET(control, SPSEL)
        EXPECT(sp, main_stack)
        movs r3, #0
        mov r12, r3
        msr APSR, r3
        bx lr

/* r4 = the frame's address, r5 = its xPSR. */
note_frame:
        mov r4, sp
        ldr r5, [sp, #28]
        mov r0, lr
        STORE(r0, seen_lr)
        bx lr

raise_nmi:
        WRITE(ICSR, NMIPENDSET)
        EXPECT_SPECIAL(ipsr, SVCALL)
        bx lr

return_by_pop:
        push {r4, lr}
        pop {r4, pc}

#if __ARM_ARCH >= 7
return_by_ldr:
        push {lr}
        ldr pc, [sp], #4

return_by_ldm:
        push {r8, lr}
        ldm sp!, {r8, pc}
#endif

switch_stacks:
        POKE(AREA + 24, switched)
        POKE(AREA + 28, XPSR_T)
        SET(psp, AREA)
        CONST(r0, TO_PROCESS)
        bx r0
