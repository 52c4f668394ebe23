/* Exception return by SUBS PC, LR, by RFE and by the ARM forms; and SRS. */
#include "harness.inc"

        .equ SAVED, 0x900a0000 | I | SYS | OWN_T

/* Runs an instruction in IRQ mode that must return to the label 1 with the CPSR from SAVED. */
#define RETURNS(link, ...) \
        cps #IRQ; CONST(r6, SAVED); msr spsr_fsxc, r6; CONST(lr, link); __VA_ARGS__; FAIL; \
        1: mrs r6, cpsr; EXPECT(r6, SAVED & ~T); cps #SUP
#define RETURN_STATE_AT(address) POKE(address, 1f); POKE(address + 4, SAVED); CONST(r0, buffer + 16)

main:   RETURNS(1f, subs pc, lr, #0)
        RETURNS(1f + 4, subs pc, lr, #4)
        RETURNS(1f + 8, subs pc, lr, #8)
        RETURNS(1f, movs pc, lr)

        RETURN_STATE_AT(buffer + 16)
        RETURNS(0, rfeia r0)
        EXPECT(r0, buffer + 16)
        RETURN_STATE_AT(buffer + 16)
        RETURNS(0, rfeia r0!)
        EXPECT(r0, buffer + 24)
        RETURN_STATE_AT(buffer + 8)
        RETURNS(0, rfedb r0!)
        EXPECT(r0, buffer + 8)

#ifndef __thumb__
        RETURN_STATE_AT(buffer + 20)
        RETURNS(0, rfeib r0!)
        EXPECT(r0, buffer + 24)
        RETURN_STATE_AT(buffer + 12)
        RETURNS(0, rfeda r0!)
        EXPECT(r0, buffer + 8)

#ifndef ON_QEMU
        movs r1, #3
        RETURNS(1f - 12, adds pc, lr, r1, lsl #2)
        RETURNS(1f + 3, bics pc, lr, r1)
#endif

        /* LDM loads the registers of the mode that it leaves, and writes back that mode's base. */
        cps #IRQ
        CONST(sp, buffer)
        POKE(buffer, 77)
        POKE(buffer + 4, 88)
        POKE(buffer + 8, 1f)
        RETURNS(0, ldm sp!, {r1, lr, pc}^)
        EXPECT(r1, 77)
        cps #IRQ
        EXPECT(lr, 88)
        EXPECT(sp, buffer + 12)
        cps #SUP
#endif

        /* The SPSR chooses the instruction set, and the address is aligned for that one. */
        CONST(r6, I | F | SUP)
        msr spsr_fsxc, r6
        CONST(lr, 1f + 2)
        movs pc, lr
        arm_state
1:      mov r1, pc
        const r6, "I | F | SUP | T"
        msr spsr_fsxc, r6
        const lr, 2f + 1
        movs pc, lr
        .thumb
2:      mov r2, pc
        CONST(r6, 3f + THUMB_BIT)
        bx r6
        own_state
3:      EXPECT(r1, 1b + 8)
        EXPECT(r2, 2b + 4)

#ifdef __thumb__
        /* A return can start in the middle of an IT block: here, with EQ, NE and EQ to come. */
        CONST(r6, 0x40000000 | (2 << 25) | (2 << 10) | T | I | F | SUP)
        msr spsr_fsxc, r6
        CONST(lr, 1f)
        movs r1, #0
        movs pc, lr
1:      add.w r1, #1
        add.w r1, #2
        add.w r1, #4
        add.w r1, #8
        EXPECT(r1, 13)
#endif

        /* SRS stores this mode's LR and SPSR on another mode's stack. */
#define STORES_AT(address, moved, ...) \
        cps #IRQ; CONST(sp, buffer + 16); cps #SUP; POKE(address, 0); POKE(address + 4, 0); __VA_ARGS__; \
        EXPECT_WORD(address, 0x1234); EXPECT_WORD(address + 4, SAVED); cps #IRQ; EXPECT(sp, moved); cps #SUP
        CONST(lr, 0x1234)
        CONST(r6, SAVED)
        msr spsr_fsxc, r6
        STORES_AT(buffer + 16, buffer + 16, srsia sp, #IRQ)
        STORES_AT(buffer + 16, buffer + 24, srsia sp!, #IRQ)
        STORES_AT(buffer + 8, buffer + 8, srsdb sp!, #IRQ)
#ifndef __thumb__
        STORES_AT(buffer + 20, buffer + 24, srsib sp!, #IRQ)
        STORES_AT(buffer + 12, buffer + 8, srsda sp!, #IRQ)
#endif
        EXPECT(sp, stack_top)
        srsdb sp!, #SUP
        EXPECT(sp, stack_top - 8)

        /* RFE needs no SPSR, so System mode can use it. */
        RETURN_STATE_AT(buffer + 16)
        RETURNS(0, cps #SYS; rfeia r0)

        /* User mode can do none of this. */
        UNDEFINED_FOR_USER(subs pc, lr, #4)
        UNDEFINED_FOR_USER(rfeia r0)
        UNDEFINED_FOR_USER(srsdb sp!, #SUP)
        b passed
