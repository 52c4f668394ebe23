/* Modes, banked registers, and the masks on MRS, MSR and CPS. */
#include "harness.inc"

#ifdef HAS_SECURITY
#define EXCEPTION_MODES FIQ, IRQ, SUP, ABT, UND, MON
#else
#define EXCEPTION_MODES FIQ, IRQ, SUP, ABT, UND
#endif

main:   /* Reset enters Supervisor mode with every interrupt masked. */
        EXPECT_CPSR(MODE | A | I | F | E, SUP | A | I | F)

        /* Each exception mode has its own SP, LR and SPSR; System mode shares User mode's. */
        .irp mode, EXCEPTION_MODES
        cps #\mode
        const sp, 0x1000 * \mode
        const lr, 0x2000 * \mode
        const r0, "(\mode << 27) | \mode"
        msr spsr_fsxc, r0
        .endr
        cps #SYS
        CONST(sp, 0x5550)
        CONST(lr, 0x6660)
        .irp mode, EXCEPTION_MODES
        cps #\mode
        EXPECT_CPSR(MODE, \mode)
        EXPECT(sp, 0x1000 * \mode)
        EXPECT(lr, 0x2000 * \mode)
        mrs r0, spsr
        EXPECT(r0, (\mode << 27) | \mode)
        .endr
        cps #USR
        EXPECT(sp, 0x5550)
        EXPECT(lr, 0x6660)
        LEAVE_USER_MODE

        /* Only FIQ mode has its own R8 to R12. */
        .irp n, 5, 8, 9, 10, 11, 12
        mov r\n, #\n
        .endr
        cps #FIQ
        EXPECT(r5, 5)
        .irp n, 8, 9, 10, 11, 12
        mov r\n, #0x80 + \n
        .endr
        cps #IRQ
        .irp n, 8, 9, 10, 11, 12
        EXPECT(r\n, \n)
        .endr
        cps #FIQ
        .irp n, 8, 9, 10, 11, 12
        EXPECT(r\n, 0x80 + \n)
        .endr

#ifndef __thumb__
        /* STM and LDM with ^ reach User mode's registers. */
        CONST(r0, buffer)
        stm r0, {r5, r8, r12, sp, lr}^
        ldm r0, {r1-r5}
        EXPECT(r1, 5)
        EXPECT(r2, 8)
        EXPECT(r3, 12)
        EXPECT(r4, 0x5550)
        EXPECT(r5, 0x6660)
        ldm r0, {r9, sp, lr}^
        nop
        EXPECT(r9, 0x89)
        EXPECT(sp, 0x1000 * FIQ)
        cps #SYS
        EXPECT(r9, 5)
        EXPECT(sp, 8)
        EXPECT(lr, 12)
#endif
        cps #SUP

        /* MSR writes only the fields that it names. */
        CONST(r0, 0)
        msr apsr_nzcvqg, r0
        CONST(r0, APSR_BITS | IRQ)
        msr cpsr_f, r0
        mrs r1, cpsr
        EXPECT(r1, 0xf8000000 | A | I | F | SUP)
        msr cpsr_s, r0
        EXPECT_CPSR(0x0fffffff, 0x080f0000 | A | I | F | SUP)
        msr cpsr_x, r0
        EXPECT_CPSR(0xffff, I | F | SUP)
        msr cpsr_c, r0
        EXPECT_CPSR(0xffff, IRQ)
        CONST(r0, 0)
        msr spsr_fsxc, r0
        CONST(r0, 0xf80f01df)
        msr spsr_s, r0
        msr spsr_c, r0
        mrs r1, spsr
        EXPECT(r1, 0x000f00df)

        /* MSR cannot write the execution state bits or the reserved ones of the CPSR, and MRS reads zeros. */
        CONST(r0, IT_BITS | (1 << 24) | 0x00f00000 | (T ^ OWN_T) | A | I | F | SUP)
        msr cpsr_fsxc, r0
        mrs r1, cpsr
        EXPECT(r1, A | I | F | SUP)
        cmp r0, r0
        itt eq
        mrseq r1, cpsr
        moveq r2, #1
        EXPECT(r1, 0x60000000 | A | I | F | SUP)

        /* In an SPSR the execution state bits can be written, and the reserved ones cannot. */
        CONST(r0, IT_BITS | T | 0x00f00000 | USR)
        msr spsr_fsxc, r0
        mrs r1, spsr
        EXPECT_BITS(r1, ~0x00f00000, IT_BITS | T | USR)
#ifndef ON_QEMU
        EXPECT_BITS(r1, 0x00f00000, 0)
#endif

        /* CPS changes the masks that it names, with or without the mode. */
        cpsie a
        EXPECT_CPSR(A | I | F, I | F)
        cpsie if
        EXPECT_CPSR(A | I | F, 0)
        cpsid f, #ABT
        EXPECT_CPSR(A | I | F | MODE, F | ABT)
        cpsid ai, #SUP
        EXPECT_CPSR(A | I | F | MODE, A | I | F | SUP)

        /* A mode that does not exist is not entered. */
        CONST(r0, I | F | 0x14)
        msr cpsr_c, r0
        EXPECT_CPSR(MODE, SUP)
#ifndef HAS_SECURITY
        CONST(r0, I | F | MON)
        msr cpsr_c, r0
        EXPECT_CPSR(MODE, SUP)
#endif

        /* User mode can write the APSR and nothing else; its CPS does nothing, and it has no SPSR. */
        cps #USR
        CONST(r0, APSR_BITS | SUP)
        msr cpsr_fsxc, r0
        cpsie aif
        cps #SUP
        mrs r1, cpsr
        EXPECT(r1, APSR_BITS | A | I | F | USR)
        UNDEFINED_IS(mrs r0, spsr)
        UNDEFINED_FOR_USER(msr spsr_f, r0)
        b passed
