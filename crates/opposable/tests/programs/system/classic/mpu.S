/* The MPU, the unprivileged loads and stores, and an instruction whose second half aborts. */
#include "harness.inc"

#define MPUIR(reg) p15, 0, reg, c0, c0, 4
#define RGNR(reg) p15, 0, reg, c6, c2, 0
#define DRBAR(reg) p15, 0, reg, c6, c1, 0
#define DRSR(reg) p15, 0, reg, c6, c1, 2
#define DRACR(reg) p15, 0, reg, c6, c1, 4

        .equ NONE, 0 << 8; .equ PRIVILEGED, 1 << 8; .equ USER_READS, 2 << 8; .equ FULL, 3 << 8
        .equ PRIVILEGED_READS, 5 << 8; .equ ALL_READ, 6 << 8; .equ XN, 1 << 12
        /* Normal memory, in which accesses may be misaligned. */
        .equ NORMAL, 1 << 3
        /* RAM that is outside the program. */
        .equ AREA, 0x200000

#define REGION(number, base, log_size, disabled, access) \
        SET_CP15(RGNR, number); SET_CP15(DRSR, 0); SET_CP15(DRBAR, base); SET_CP15(DRACR, access | NORMAL); \
        SET_CP15(DRSR, (disabled << 8) | ((log_size - 1) << 1) | 1)
#define DENIED(address, status, ...) \
        CONST(r0, address); TRY; __VA_ARGS__; CAUGHT(DATA_ABORT); \
        EXPECT_CP15(DFSR, status); EXPECT_CP15(DFAR, address)
#define CANNOT_READ(address, ...) DENIED(address, FSR_PERMISSION, __VA_ARGS__)
#define CANNOT_WRITE(address, ...) DENIED(address, FSR_PERMISSION | FSR_WRITE, __VA_ARGS__)
#define ALLOWED(address, ...) CONST(r0, address); __VA_ARGS__

        /* Tries a load and a store with each privilege; each argument says whether one is allowed. */
        .macro rights access, read, write, user_read, user_write
        REGION(1, AREA, 12, 0, \access)
        attempt \read, 0, ldr r1, [r0]
        attempt \write, FSR_WRITE, str r1, [r0]
        attempt \user_read, 0, ldrt r1, [r0]
        attempt \user_write, FSR_WRITE, strt r1, [r0]
        .endm

        .macro attempt allowed, status, instruction:vararg
        .if \allowed
        ALLOWED(AREA, \instruction)
        .else
        DENIED(AREA, FSR_PERMISSION | \status, \instruction)
        .endif
        .endm

main:   mrc MPUIR(r0)
        EXPECT(r0, REGIONS << 8)
        REGION(REGIONS - 1, AREA, 12, 0x81, USER_READS | XN)
        EXPECT_CP15(RGNR, REGIONS - 1)
        EXPECT_CP15(DRBAR, AREA)
        EXPECT_CP15(DRSR, 0x8117)
        EXPECT_CP15(DRACR, USER_READS | XN | NORMAL)

        /* While it is off, regions mean nothing. */
        ALLOWED(AREA + 0x200, strt r1, [r0])
        SET_CP15(DRSR, 0)

        /* What is in no region faults. */
        REGION(0, 0, 20, 0, FULL)
        SET_SCTLR(SCTLR_M)
        DENIED(AREA, FSR_BACKGROUND, ldr r1, [r0])
        TRY
        bx r0
        CAUGHT(PREFETCH_ABORT)
        EXPECT_CP15(IFSR, FSR_BACKGROUND)
#if __ARM_ARCH >= 7
        /* The background region is for privileged accesses only. */
        SET_SCTLR(SCTLR_BR)
        ALLOWED(AREA, str r1, [r0])
        DENIED(AREA, FSR_BACKGROUND | FSR_WRITE, strt r1, [r0])
        CLEAR_SCTLR(SCTLR_BR)
#endif

        rights NONE, 0, 0, 0, 0
        rights PRIVILEGED, 1, 1, 0, 0
        rights USER_READS, 1, 1, 1, 0
        rights FULL, 1, 1, 1, 1
        rights PRIVILEGED_READS, 1, 0, 0, 0
        rights ALL_READ, 1, 0, 1, 0

        /* All the T forms are unprivileged, and so is everything in User mode. */
        REGION(1, AREA, 12, 0, PRIVILEGED)
        ALLOWED(AREA, ldr r1, [r0]; str r1, [r0])
        .irp load, ldrbt, ldrht, ldrsbt, ldrsht
        CANNOT_READ(AREA + 2, \load r1, [r0])
        .endr
        CANNOT_WRITE(AREA + 1, strbt r1, [r0])
        CANNOT_WRITE(AREA + 2, strht r1, [r0])
        CANNOT_READ(AREA, cps #USR; ldr r1, [r0])
        CANNOT_WRITE(AREA, cps #USR; stm r0, {r1, r2})

        /* The highest-numbered region decides, and its disabled subregions show what is beneath. */
        REGION(2, AREA + 0x400, 10, 0x06, NONE)
        ALLOWED(AREA + 0x3fc, ldr r1, [r0])
        CANNOT_READ(AREA + 0x400, ldr r1, [r0])
        CANNOT_READ(AREA + 0x47c, ldr r1, [r0])
        CANNOT_READ(AREA + 0x580, ldr r1, [r0])
        ALLOWED(AREA + 0x480, ldr r1, [r0]; ldr r1, [r0, #0xfc])
#ifndef ON_QEMU
        CANNOT_READ(AREA + 0x580, ldr r1, [r0])
#endif
        ALLOWED(AREA + 0x800, ldr r1, [r0])
        REGION(3, AREA + 0x420, 5, 0, FULL)
        ALLOWED(AREA + 0x420, strt r1, [r0]; ldr r1, [r0, #28])
        CANNOT_READ(AREA + 0x440, ldr r1, [r0])

        /* A transfer that runs into a forbidden region reports the first address there. */
        CANNOT_READ(AREA + 0x400, subs r0, #8; ldm r0!, {r1-r4})
        EXPECT(r0, AREA + 0x3f8)
        CANNOT_READ(AREA + 0x400, ldr r1, [r0, #-2])

        /* Code that has run stops running when its region says so. */
        movs r4, #0
        bl guarded
        REGION(4, guarded_page, 12, 0, FULL | XN)
        TRY
        bl guarded
        CAUGHT(PREFETCH_ABORT)
        EXPECT_CP15(IFSR, FSR_PERMISSION)
        EXPECT_CP15(IFAR, guarded)
        REGION(4, guarded_page, 12, 0, PRIVILEGED_READS)
        bl guarded
        TRY
        cps #USR
        bl guarded
        CAUGHT(PREFETCH_ABORT)
        EXPECT(r4, 2)

#ifdef __thumb__
        /* The link register tells where the instruction starts, and IFAR which half aborted. */
        bl straddling
        EXPECT(r4, 0x103)
        REGION(4, guarded_page, 12, 0, NONE)
        TRY
        bl straddling
        CAUGHT(PREFETCH_ABORT)
        EXPECT_WORD(seen_lr, guarded_page - 2 + 4)
        EXPECT_CP15(IFAR, guarded_page)
        EXPECT(r4, 0x104)
#endif

        CLEAR_SCTLR(SCTLR_M)
        ALLOWED(AREA + 0x400, ldr r1, [r0])
        bl guarded
        b passed

        .balign 4096
        .space 4096 - 4
#ifdef __thumb__
straddling:
        adds r4, #1
        add.w r4, #0x100
        bx lr
        .equ guarded_page, straddling + 4
#else
        nop
guarded_page:
#endif
guarded:
        adds r4, #1
        bx lr
