/* The synchronous exceptions: modes, masks, link values, fault registers, and the IT state that they save. */
#include "harness.inc"

        /* How far past an undefined instruction or an SVC the link register points. */
        .equ NEXT, 4 - 2 * THUMB_BIT

#define EXPECT_ENTRY(mode, masks, link) \
        EXPECT_WORD_BITS(seen_cpsr, MODE | A | I | F, mode | masks); \
        EXPECT_WORD_BITS(seen_spsr, MODE | A | I | F | T, SUP | OWN_T); \
        EXPECT_WORD(seen_lr, link)
/* The eight IT bits in their places. */
#define IT_STATE(bits) ((((bits) & 3) << 25) | (((bits) >> 2) << 10))

main:   cpsie aif

        TRY
1:      udf #1
        CAUGHT(UNDEFINED)
        EXPECT_ENTRY(UND, I, 1b + NEXT)

#ifdef __thumb__
        /* A 32-bit instruction leaves the same link value as a 16-bit one. */
        TRY
1:      udf.w #1
        CAUGHT(UNDEFINED)
        EXPECT_ENTRY(UND, I, 1b + 2)
#endif

        TRY
        CONST(r0, APSR_BITS)
        msr apsr_nzcvqg, r0
1:      svc 1
        CAUGHT(SVC)
        EXPECT_ENTRY(SUP, I, 1b + NEXT)
        EXPECT_WORD_BITS(seen_spsr, APSR_BITS, APSR_BITS)
        EXPECT_WORD_BITS(seen_cpsr, APSR_BITS, APSR_BITS)

        TRY
1:      bkpt 1
        CAUGHT(PREFETCH_ABORT)
        EXPECT_ENTRY(ABT, A | I, 1b + 4)
        EXPECT_CP15(IFSR, FSR_DEBUG)

        /* A branch completes, and the fetch at its target aborts. */
        TRY
        CONST(r0, UNMAPPED + THUMB_BIT)
        bx r0
        CAUGHT(PREFETCH_ABORT)
        EXPECT_ENTRY(ABT, A | I, UNMAPPED + 4)
        EXPECT_CP15(IFSR, FSR_EXTERNAL)
        EXPECT_CP15(IFAR, UNMAPPED)

        CONST(r0, UNMAPPED)
        movs r1, #11
        TRY
1:      ldr r1, [r0, #4]
        CAUGHT(DATA_ABORT)
        EXPECT_ENTRY(ABT, A | I, 1b + 8)
        EXPECT_CP15(DFSR, FSR_EXTERNAL)
        EXPECT_CP15(DFAR, UNMAPPED + 4)
        EXPECT_CP15(IFAR, UNMAPPED)
        EXPECT(r1, 11)

        TRY
1:      strb r1, [r0, #9]
        CAUGHT(DATA_ABORT)
        EXPECT_ENTRY(ABT, A | I, 1b + 8)
        EXPECT_CP15(DFSR, FSR_EXTERNAL | FSR_WRITE)
        EXPECT_CP15(DFAR, UNMAPPED + 9)

        /* An aborted instruction leaves its base register as it was. */
#define KEEPS_BASE(...) TRY; __VA_ARGS__; CAUGHT(DATA_ABORT); EXPECT(r0, UNMAPPED)
        KEEPS_BASE(ldr r1, [r0, #4]!)
        KEEPS_BASE(ldrsh r1, [r0], #2)
        KEEPS_BASE(str r1, [r0, #-4]!)
        KEEPS_BASE(strb r1, [r0], #1)
        KEEPS_BASE(ldrd r2, r3, [r0, #8]!)
        KEEPS_BASE(strd r2, r3, [r0], #8)
        KEEPS_BASE(ldmia r0!, {r1-r3})
        KEEPS_BASE(ldmia r0, {r0-r3})
        KEEPS_BASE(stmdb r0!, {r1-r3})
        KEEPS_BASE(rfeia r0!)
        mov sp, r0
        KEEPS_BASE(push {r1, lr})
        KEEPS_BASE(pop {r1, pc})
        KEEPS_BASE(srsdb sp!, #SUP)
        EXPECT(sp, UNMAPPED)

        /* An instruction whose condition fails raises nothing. */
        cmp r0, r0
        ittt ne
        ldrne r1, [r0]
        strne r1, [r0]
        svcne 1

#ifdef __thumb__
        /* A fault saves the IT state of the instruction itself, and SVC that of the next. */
        TRY
        cmp r0, r0
        itete eq
        moveq r1, #1
        movne r1, #2
        ldreq r1, [r0]
        movne r1, #3
        CAUGHT(DATA_ABORT)
        EXPECT_WORD_BITS(seen_spsr, IT_BITS, IT_STATE(0x0c))
        EXPECT(r1, 1)

        TRY
        cmp r0, r0
        itte cs
        svccs 1
        movcs r1, #2
        movcc r1, #3
        CAUGHT(SVC)
        EXPECT_WORD_BITS(seen_spsr, IT_BITS, IT_STATE(0x2c))

        /* The rest of the block runs under its conditions once the handler returns. */
        HANDLE(resume_next)
        movs r1, #0
        itete eq
        svceq 1
        addne r1, #1
        addeq r1, #2
        addne r1, #4
        EXPECT(r1, 2)

        HANDLE(repair_and_retry)
        POKE(buffer, 0x40)
        movs r1, #0
        itete eq
        addeq r1, #1
        addne r1, #2
        ldreq r2, [r0]
        addne r1, #4
        EXPECT(r1, 1)
        EXPECT(r2, 0x40)
#endif
        b passed

        arm_state
resume_next:
        movs r6, #1
        movs pc, lr

repair_and_retry:
        const r0, buffer
        subs pc, lr, #8
