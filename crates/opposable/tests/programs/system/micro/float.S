/* Access to the FPU, and the floating-point part of a frame, stacked at once or lazily. */
#include "harness.inc"
#include "mpu.inc"

        .equ FPCCR, 0xe000ef34; .equ FPCAR, 0xe000ef38; .equ FPDSCR, 0xe000ef3c; .equ MVFR0, 0xe000ef40
        .equ LSPACT, 1 << 0; .equ USER, 1 << 1; .equ THREAD, 1 << 3; .equ HFRDY, 1 << 4; .equ MMRDY, 1 << 5
        .equ BFRDY, 1 << 6; .equ LSPEN, 1 << 30; .equ ASPEN, 1 << 31
        .equ FPCCR_BITS, 0xc000007b
        .equ TO_MAIN_FLOAT, 0xffffffe9
        .equ FRAME, main_stack - 0x68
        .equ ROUND_TO_ZERO, 3 << 22; .equ FLUSH_TO_ZERO, 1 << 24
        .equ THREAD_FPSCR, 0x90000000 | ROUND_TO_ZERO | 0x10

#define EXPECT_FLOAT(reg, value) vmov r6, reg; EXPECT(r6, value)
#define EXPECT_FPSCR(value) vmrs r6, fpscr; EXPECT(r6, value)

        .macro load_state
        .irp n, 0, 15, 16
        CONST(r0, 0x200 + \n)
        vmov s\n, r0
        .endr
        CONST(r0, THREAD_FPSCR)
        vmsr fpscr, r0
        POKE(FRAME + 0x20, 0)
        .endm

        .macro expect_state
        EXPECT_SPECIAL(control, FPCA)
        EXPECT_WORD_BITS(FPCCR, LSPACT, 0)
        EXPECT_FLOAT(s0, 0x200)
        EXPECT_FLOAT(s15, 0x20f)
        EXPECT_FPSCR(THREAD_FPSCR)
        EXPECT(sp, main_stack)
        .endm

main:   ENABLE_FAULTS
        EXPECT_WORD_BITS(FPCCR, FPCCR_BITS, ASPEN | LSPEN)
#if __ARM_FP & 8
        EXPECT_WORD(MVFR0, 0x10110221)
#else
        EXPECT_WORD(MVFR0, 0x10110021)
#endif

        /* The CPACR can keep unprivileged code out. */
        WRITE(CPACR, 0x5 << 20)
        TRY
        SET(control, NPRIV)
        vmov s0, r0
        CAUGHT(USAGE_FAULT)
        EXPECT_FAULT(NOCP, 0)

        /* The first instruction starts a context, with the modes of the FPDSCR. */
        WRITE(CPACR, 0xf << 20)
        WRITE(FPDSCR, FLUSH_TO_ZERO)
        EXPECT_SPECIAL(control, 0)
        EXPECT_FPSCR(FLUSH_TO_ZERO)
        EXPECT_SPECIAL(control, FPCA)

        /* A handler that leaves the FPU alone costs only the room. */
        load_state
        ON(SVCALL, check_owed)
        svc 0
        expect_state

        /* Its first floating-point instruction saves S0 to S15 and the FPSCR, but not the rest. */
        ON(SVCALL, use_lazily)
        svc 0
        expect_state
        EXPECT_FLOAT(s16, 0)

        /* A nested handler can be the one to save them. */
        load_state
        ON(SVCALL, raise_nmi)
        ON(NMI, use_nested)
        svc 0
        expect_state

        /* Without LSPEN they are saved on entry. */
        WRITE(FPCCR, ASPEN)
        load_state
        ON(SVCALL, check_saved_and_spoil)
        svc 0
        expect_state

        /* The frame is aligned even without CCR.STKALIGN. */
        WRITE(CCR, 0)
        ON(SVCALL, note_sp)
        push {r0}
        svc 0
        pop {r0}
#ifndef ON_QEMU
        EXPECT(r4, FRAME - 8)
#endif
        EXPECT(sp, main_stack)
        WRITE(CCR, STKALIGN)

        /* Without ASPEN, no context starts by itself. */
        WRITE(FPCCR, 0)
        SET(control, 0)
        vmov s0, r0
        EXPECT_SPECIAL(control, 0)
        svc 0
        EXPECT(r4, main_stack - 32)

        /* Lazy stacking uses the rights of the interrupted code, and can fault. */
        WRITE(FPCCR, ASPEN | LSPEN)
        WRITE(SHPR2, 0x80000000)
        usual_regions
        REGION(3, AREA, 12, 0, FULL)
        WRITE(MPU_CTRL, MPU_ENABLE | PRIVDEFENA)
        ON(SVCALL, protect_frame_and_use)
        SET(psp, AREA + 0x100)
        TRY
        SET(control, SPSEL | NPRIV)
        vmov s0, r0
        svc 0
        CAUGHT(MEM_MANAGE)
        EXPECT_FAULT(MLSPERR, 0)
        EXPECT_WORD_BITS(FPCCR, USER, USER)

        WRITE(FPCCR, ASPEN | LSPEN)
        WRITE(MPU_CTRL, 0)
        ON(SVCALL, misdirect_and_use)
        TRY
        vmov s0, r0
        svc 0
        CAUGHT(BUS_FAULT)
        EXPECT_FAULT(LSPERR, 0)

        /* If the handler outranks that fault, it goes on, and the fault waits. */
        WRITE(FPCCR, ASPEN | LSPEN)
        WRITE(SHPR1, 0xc000)
        TRY
        vmov s0, r0
        svc 0
        CAUGHT(BUS_FAULT)
        EXPECT_FAULT(LSPERR, 0)
        EXPECT_ORDER(SVCALL)
        bl passed

check_owed:
        EXPECT(lr, TO_MAIN_FLOAT)
        EXPECT(sp, FRAME)
        EXPECT_SPECIAL(control, 0)
        EXPECT_WORD_BITS(FPCCR, FPCCR_BITS, ASPEN | LSPEN | BFRDY | MMRDY | HFRDY | THREAD | LSPACT)
        EXPECT_WORD(FPCAR, FRAME + 0x20)
        EXPECT_WORD(FRAME + 0x20, 0)
        bx lr

use_nested:
        EXPECT(lr, TO_HANDLER)
use_lazily:
        EXPECT_FPSCR(FLUSH_TO_ZERO)
        EXPECT_SPECIAL(control, FPCA)
check_saved_and_spoil:
        EXPECT_WORD_BITS(FPCCR, LSPACT, 0)
        EXPECT_WORD(FRAME + 0x20, 0x200)
        EXPECT_WORD(FRAME + 0x5c, 0x20f)
        EXPECT_WORD(FRAME + 0x60, THREAD_FPSCR)
        movs r0, #0
        .irp n, 0, 15, 16
        vmov s\n, r0
        .endr
        vmsr fpscr, r0
        bx lr

raise_nmi:
        WRITE(ICSR, NMIPENDSET)
        bx lr

note_sp:
        mov r4, sp
        bx lr

protect_frame_and_use:
        REGION(3, AREA, 12, 0, PRIVILEGED)
        vmov s0, r0
        FAIL

misdirect_and_use:
        WRITE(FPCAR, UNMAPPED)
        vmov s0, r0
        b.w log
