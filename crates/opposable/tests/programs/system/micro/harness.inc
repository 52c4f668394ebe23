/* Vectors for the M profile. A program starts at `main` and ends at `passed`.

   An exception after TRY is noted in the seen_ variables, and resumes at CAUGHT in privileged Thread mode on an
   empty main stack, with the fault status cleared and r0 to r3 lost. ON gives an exception another handler, such
   as `log`, which appends the exception's number to `order` as a byte and returns. */

#include "check.inc"

#define ON(exception, label) POKE(handlers + 4 * (exception), label + 1)
#define WRITE(address, value) POKE(address, value); dsb; isb
#define WRITE_BYTE(address, value) CONST(r6, value); CONST(r7, address); strb r6, [r7]; dsb; isb
#define SET(special, value) CONST(r6, value); msr special, r6; isb
#define EXPECT_SPECIAL(special, value) mrs r6, special; EXPECT(r6, value)
#define EXPECT_ORDER(bytes) EXPECT_WORD(order, bytes); POKE(order, 0)
#define EXPECT_FAULT(cfsr, hfsr) EXPECT_WORD(seen_cfsr, cfsr); EXPECT_WORD(seen_hfsr, hfsr)
#define ENABLE_FAULTS WRITE(SHCSR, 7 << 16)

        .equ NMI, 2; .equ HARD_FAULT, 3; .equ MEM_MANAGE, 4; .equ BUS_FAULT, 5; .equ USAGE_FAULT, 6
        .equ SVCALL, 11; .equ DEBUG_MONITOR, 12; .equ PENDSV, 14; .equ SYSTICK, 15; .equ IRQ0, 16
        .equ EXCEPTIONS, 48

        .equ SYST_CSR, 0xe000e010; .equ SYST_RVR, 0xe000e014; .equ SYST_CVR, 0xe000e018
        .equ ISER, 0xe000e100; .equ ICER, 0xe000e180; .equ ISPR, 0xe000e200; .equ ICPR, 0xe000e280
        .equ IABR, 0xe000e300; .equ IPR, 0xe000e400
        .equ CPUID, 0xe000ed00; .equ ICSR, 0xe000ed04; .equ VTOR, 0xe000ed08; .equ AIRCR, 0xe000ed0c
        .equ SCR, 0xe000ed10; .equ CCR, 0xe000ed14; .equ SHPR1, 0xe000ed18; .equ SHPR2, 0xe000ed1c
        .equ SHPR3, 0xe000ed20; .equ SHCSR, 0xe000ed24; .equ CFSR, 0xe000ed28; .equ HFSR, 0xe000ed2c
        .equ DFSR, 0xe000ed30; .equ MMFAR, 0xe000ed34; .equ BFAR, 0xe000ed38; .equ CPACR, 0xe000ed88
        .equ MPU_TYPE, 0xe000ed90; .equ MPU_CTRL, 0xe000ed94; .equ MPU_RNR, 0xe000ed98
        .equ MPU_RBAR, 0xe000ed9c; .equ MPU_RASR, 0xe000eda0; .equ DEMCR, 0xe000edfc; .equ STIR, 0xe000ef00

        .equ PENDSTCLR, 1 << 25; .equ PENDSTSET, 1 << 26; .equ PENDSVCLR, 1 << 27; .equ PENDSVSET, 1 << 28
        .equ NMIPENDSET, 1 << 31; .equ RETTOBASE, 1 << 11; .equ ISRPENDING, 1 << 22
        .equ VECTKEY, 0x05fa << 16
        .equ NONBASETHRDENA, 1 << 0; .equ USERSETMPEND, 1 << 1; .equ UNALIGN_TRP, 1 << 3
        .equ DIV_0_TRP, 1 << 4; .equ BFHFNMIGN, 1 << 8; .equ STKALIGN, 1 << 9
        .equ IACCVIOL, 1 << 0; .equ DACCVIOL, 1 << 1; .equ MUNSTKERR, 1 << 3; .equ MSTKERR, 1 << 4
        .equ MLSPERR, 1 << 5; .equ MMARVALID, 1 << 7
        .equ IBUSERR, 1 << 8; .equ PRECISERR, 1 << 9; .equ UNSTKERR, 1 << 11; .equ STKERR, 1 << 12
        .equ LSPERR, 1 << 13; .equ BFARVALID, 1 << 15
        .equ UNDEFINSTR, 1 << 16; .equ INVSTATE, 1 << 17; .equ INVPC, 1 << 18; .equ NOCP, 1 << 19
        .equ UNALIGNED, 1 << 24; .equ DIVBYZERO, 1 << 25
        .equ VECTTBL, 1 << 1; .equ FORCED, 1 << 30; .equ DEBUGEVT, 1 << 31
        .equ NPRIV, 1; .equ SPSEL, 2; .equ FPCA, 4
        .equ TO_HANDLER, 0xfffffff1; .equ TO_MAIN, 0xfffffff9; .equ TO_PROCESS, 0xfffffffd
        .equ XPSR_T, 1 << 24; .equ XPSR_PADDED, 1 << 9; .equ IT_BITS, 0x0600fc00

        .equ UNMAPPED, 0x90000000
        .equ RAM, 0x20000000
        .equ main_stack, RAM + 0x4000
        .equ process_stack, RAM + 0x3000
        /* RAM that the harness does not use. */
        .equ AREA, RAM + 0x1000

        .irp name, resume, order, seen_exception, seen_lr, seen_frame, seen_pc, seen_xpsr, seen_cfsr, seen_hfsr
        variable \name
        .endr
        variable handlers, 4 * EXCEPTIONS

        .text
        .global _start
vectors:
        .word main_stack, _start
        .rept EXCEPTIONS - 2
        .word dispatch + 1
        .endr

        .thumb_func
_start: bl main

dispatch:
        mrs r0, ipsr
        lsls r1, r0, #2
        const r2, handlers
        ldr r1, [r2, r1]
        cmp r1, #0
        beq catch
        bx r1

log:    mrs r0, ipsr
        const r2, order
        ldr r1, [r2]
        lsls r1, #8
        orrs r1, r0
        str r1, [r2]
        bx lr

catch:  mrs r0, ipsr
        STORE(r0, seen_exception)
        mov r1, lr
        STORE(r1, seen_lr)
        mrs r2, msp
        lsls r1, #29
        bpl 1f
        mrs r2, psp
1:      STORE(r2, seen_frame)
        lsrs r1, r2, #28
        cmp r1, #RAM >> 28
        bne 1f
        ldr r1, [r2, #24]
        STORE(r1, seen_pc)
        ldr r1, [r2, #28]
        STORE(r1, seen_xpsr)
1:
#if __ARM_ARCH >= 7
        PEEK(r1, CFSR)
        STORE(r1, seen_cfsr)
        STORE(r1, CFSR)
        PEEK(r1, HFSR)
        STORE(r1, seen_hfsr)
        STORE(r1, HFSR)
        /* A fault may have preempted the SVCall handler. */
        cmp r0, #SVCALL
        beq 1f
        PEEK(r1, SHCSR)
        bic r1, #1 << 7
        STORE(r1, SHCSR)
1:
#endif
        PEEK(r2, resume)
        cmp r2, #0
        beq unexpected
        POKE(resume, 0)
        SET(control, 0)
        SET(msp, main_stack)
        const r3, XPSR_T
        push {r2, r3}
        sub sp, #24
        const r0, TO_MAIN
        bx r0

unexpected:
        PEEK(r6, seen_pc)
        movs r7, r0
        text unexpected_text, "unexpected exception (its return address, its number)"
        const r1, unexpected_text
        bl fail

        endings
