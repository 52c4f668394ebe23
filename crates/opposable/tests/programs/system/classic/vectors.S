/* High vectors, and exceptions in Thumb state. The high table is Thumb code. */
#include "harness.inc"

#define THROUGH_THUMB_TABLE(exception, link, ...) \
        movs r4, #0; TRY; 1: __VA_ARGS__; CAUGHT(exception); EXPECT(r4, 0xffff0000 + exception); \
        EXPECT_WORD(seen_lr, 1b + link); EXPECT_WORD_BITS(seen_spsr, T, OWN_T)

main:   mrc SCTLR(r0)
        EXPECT_BITS(r0, SCTLR_V | SCTLR_TE, 0)
#ifdef HAS_SECURITY
        /* High vectors take precedence over VBAR. */
        SET_CP15(VBAR, UNMAPPED)
#endif
        SET_SCTLR(SCTLR_V | SCTLR_TE)

        /* The link values depend on the state of the code that was running, not on the handler's. */
        THROUGH_THUMB_TABLE(UNDEFINED, 4 - 2 * THUMB_BIT, udf #0)
        THROUGH_THUMB_TABLE(SVC, 4 - 2 * THUMB_BIT, svc 0)
        THROUGH_THUMB_TABLE(PREFETCH_ABORT, 4, bkpt 0)
        CONST(r0, buffer + 1)
        THROUGH_THUMB_TABLE(DATA_ABORT, 8, ldrex r1, [r0])

        CLEAR_SCTLR(SCTLR_V | SCTLR_TE)
#ifdef HAS_SECURITY
        SET_CP15(VBAR, 0)
#endif
        movs r4, #0
        TRY
        svc 0
        CAUGHT(SVC)
        EXPECT(r4, 0)
        b passed

        /* Each vector leaves its own address in r4, and goes on to the harness. */
        .section .high_vectors, "ax"
        .thumb
        .rept 8
        mov r4, pc
        b.n 1f
        .endr
1:      subs r4, #4
        uxtb r7, r4
        const r6, catch
        bx r6
