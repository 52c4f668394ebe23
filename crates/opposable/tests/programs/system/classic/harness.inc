/* Vectors for the A and R profiles. A program starts at `main` in Supervisor mode, and ends at `passed`.
   An exception after TRY is noted in the seen_ variables, and resumes in Supervisor mode at CAUGHT.
   HANDLE sends the next exception to ARM code of the program's own instead. Both change r6 and r7. */

#include "check.inc"

#define HANDLE(label) POKE(handler, label)
#define SET_SCTLR(bits) CONST(r7, bits); mrc SCTLR(r6); orr r6, r7; mcr SCTLR(r6); isb_
#define CLEAR_SCTLR(bits) CONST(r7, bits); mrc SCTLR(r6); bic r6, r7; mcr SCTLR(r6); isb_
#define EXPECT_CPSR(mask, value) mrs r6, cpsr; EXPECT_BITS(r6, mask, value)
#define EXPECT_CP15(register, value) mrc register(r6); EXPECT(r6, value)
#define SET_CP15(register, value) CONST(r6, value); mcr register(r6); isb_
#define UNDEFINED_IS(...) TRY; __VA_ARGS__; CAUGHT(UNDEFINED)
#define UNDEFINED_FOR_USER(...) TRY; cps #USR; __VA_ARGS__; CAUGHT(UNDEFINED)
#define RAISE(lines) POKE(VIC_RAISE, lines)
/* As TRY and CAUGHT, with the lines lowered before the program resumes. */
#define TRY_INTERRUPT TRY; HANDLE(lower_and_resume)
#define TAKEN(exception) isb_; CAUGHT(exception)
#define LEAVE_USER_MODE TRY; svc 0; CAUGHT(SVC)

#define SCTLR(reg) p15, 0, reg, c1, c0, 0
#define CPACR(reg) p15, 0, reg, c1, c0, 2
#define SCR(reg) p15, 0, reg, c1, c1, 0
#define NSACR(reg) p15, 0, reg, c1, c1, 2
#define DFSR(reg) p15, 0, reg, c5, c0, 0
#define IFSR(reg) p15, 0, reg, c5, c0, 1
#define DFAR(reg) p15, 0, reg, c6, c0, 0
#define IFAR(reg) p15, 0, reg, c6, c0, 2
#define VBAR(reg) p15, 0, reg, c12, c0, 0
#define MVBAR(reg) p15, 0, reg, c12, c0, 1

#ifdef HAS_SECURITY
        .arch_extension sec
#endif

        .equ USR, 0x10; .equ FIQ, 0x11; .equ IRQ, 0x12; .equ SUP, 0x13
        .equ MON, 0x16; .equ ABT, 0x17; .equ UND, 0x1b; .equ SYS, 0x1f
        .equ MODE, 0x1f; .equ T, 1 << 5; .equ F, 1 << 6; .equ I, 1 << 7; .equ A, 1 << 8; .equ E, 1 << 9
        .equ IT_BITS, 0x0600fc00; .equ APSR_BITS, 0xf80f0000
        .equ OWN_T, THUMB_BIT * T

        /* Exceptions, by the offset of their vector. */
        .equ UNDEFINED, 0x04; .equ SVC, 0x08; .equ PREFETCH_ABORT, 0x0c; .equ DATA_ABORT, 0x10
        .equ INTERRUPT, 0x18; .equ FAST_INTERRUPT, 0x1c

        .equ SCTLR_M, 1 << 0; .equ SCTLR_A, 1 << 1; .equ SCTLR_V, 1 << 13; .equ SCTLR_BR, 1 << 17
        .equ SCTLR_DZ, 1 << 19; .equ SCTLR_U, 1 << 22; .equ SCTLR_EE, 1 << 25; .equ SCTLR_NMFI, 1 << 27
        .equ SCTLR_TE, 1 << 30
        .equ SCR_NS, 1 << 0; .equ SCR_IRQ, 1 << 1; .equ SCR_FIQ, 1 << 2; .equ SCR_EA, 1 << 3
        .equ SCR_FW, 1 << 4; .equ SCR_AW, 1 << 5
        .equ FSR_BACKGROUND, 0; .equ FSR_ALIGNMENT, 1; .equ FSR_DEBUG, 2; .equ FSR_EXTERNAL, 8
        .equ FSR_PERMISSION, 13; .equ FSR_WRITE, 1 << 11

        .equ UNMAPPED, 0x70000000

        /* The software interrupts of a PL190: line 0 is IRQ, and line 1 is FIQ once `use_interrupts` has run. */
        .equ VIC_SELECT, 0x1014000c; .equ VIC_ENABLE, 0x10140010
        .equ VIC_RAISE, 0x10140018; .equ VIC_LOWER, 0x1014001c
        .equ IRQ_LINE, 1; .equ FIQ_LINE, 2

        .macro use_interrupts
        POKE(VIC_SELECT, FIQ_LINE)
        POKE(VIC_ENABLE, IRQ_LINE | FIQ_LINE)
        .endm

        .macro use_monitor
        SET_CP15(MVBAR, _start)
        .endm

        .macro isb_
#if __ARM_ARCH >= 7
        isb
#else
        mcr p15, 0, r6, c7, c5, 4
#endif
        .endm

        /* Goes back to the program's own instruction set. */
        .macro own_state
#ifdef __thumb__
        .thumb
#else
        .balign 4
        .arm
#endif
        .endm

        .macro arm_state
        .balign 4
        .arm
        .endm

        /* Changes the SCR from any privileged mode but Monitor, once `use_monitor` has run. Changes r5. */
        .macro set_scr value:vararg
        const r5, "\value"
        HANDLE(write_scr)
        smc 0
        .endm

        .macro vector_table
        .balign 32
        b start
        .irp offset, 0x04, 0x08, 0x0c, 0x10, 0x14, 0x18, 0x1c
        b entry_\offset
        .endr
        .endm

        .text
        .arm
        .global _start
_start: vector_table

        .irp offset, 0x04, 0x08, 0x0c, 0x10, 0x14, 0x18, 0x1c
entry_\offset:
        mov r7, #\offset
        b catch
        .endr

catch:  mrs r6, cpsr
        setend le
        str r7, seen_exception
        str r6, seen_cpsr
        str lr, seen_lr
        mrs r6, spsr
        str r6, seen_spsr
        ldr r7, handler
        mov r6, #0
        str r6, handler
        cmp r7, #0
        bxne r7
resume_program:
        ldr lr, resume
        mov r6, #0
        str r6, resume
        cmp lr, #0
        beq unexpected
        mrs r6, spsr
        and r6, #A | I | F
        orr r6, #SUP | OWN_T
        msr spsr_fsxc, r6
        movs pc, lr

unexpected:
        ldr r6, seen_lr
        ldr r7, seen_exception
        text unexpected_text, "unexpected exception (its link register, its vector)"
        const r1, unexpected_text
        const r0, fail + THUMB_BIT
        bx r0

lower_and_resume:
        POKE(VIC_LOWER, IRQ_LINE | FIQ_LINE)
        b resume_program

write_scr:
        mcr SCR(r5)
        movs pc, lr

handler:        .word 0
resume:         .word 0
seen_exception: .word 0
seen_cpsr:      .word 0
seen_spsr:      .word 0
seen_lr:        .word 0

        variable stack, 256
        .equ stack_top, stack + 256
        variable buffer, 64

start:  const sp, stack_top
        const r0, main + THUMB_BIT
        bx r0

        own_state
        endings
