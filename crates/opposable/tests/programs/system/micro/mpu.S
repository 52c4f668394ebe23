/* The MPU. */
#include "harness.inc"
#include "mpu.inc"

#if __ARM_ARCH >= 7
#define VIOLATION(status) CAUGHT(MEM_MANAGE); EXPECT_FAULT(status, 0)
#define EXPECT_ADDRESS(address) EXPECT_WORD(MMFAR, address)
#else
#define VIOLATION(status) CAUGHT(HARD_FAULT)
#define EXPECT_ADDRESS(address)
#endif
#define DENIED(address, ...) \
        CONST(r4, address); TRY; __VA_ARGS__; VIOLATION(DACCVIOL | MMARVALID); EXPECT_ADDRESS(address)
#define ALLOWED(address, ...) CONST(r4, address); __VA_ARGS__
#define REGAIN_PRIVILEGE TRY; svc 0; CAUGHT(SVCALL)

        /* Tries a load and a store with each privilege; each argument says whether one is allowed. */
        .macro rights access, read, write, user_read, user_write
        REGION(3, AREA, 12, 0, \access)
        attempt \read, 0, ldr r0, [r4]
        attempt \write, 0, str r0, [r4]
        attempt \user_read, NPRIV, ldr r0, [r4]
        attempt \user_write, NPRIV, str r0, [r4]
        .endm

        .macro attempt allowed, control_bits, instruction:vararg
        SET(control, \control_bits)
        .if \allowed
        ALLOWED(AREA, \instruction)
        REGAIN_PRIVILEGE
        .else
        DENIED(AREA, \instruction)
        .endif
        .endm

main:   ENABLE_FAULTS
        EXPECT_WORD(MPU_TYPE, 8 << 8)

        /* A write to the base register can select the region, and the aliases take four regions at once. */
        WRITE(MPU_RBAR, AREA | 0x10 | 5)
        EXPECT_WORD(MPU_RNR, 5)
        EXPECT_WORD(MPU_RBAR, AREA | 5)
        CONST(r0, 0x1000 | 0x10 | 6)
        CONST(r1, ATTRIBUTES(9, 0x42, USER_READS | XN) - 1)
        CONST(r2, 0x2000 | 0x10 | 7)
        movs r3, #0
        CONST(r4, MPU_RBAR)
        stm r4!, {r0-r3}
        EXPECT_WORD(MPU_RBAR, 0x2000 | 7)
        WRITE(MPU_RNR, 6)
        EXPECT_WORD(MPU_RASR, ATTRIBUTES(9, 0x42, USER_READS | XN) - 1)

        /* What is in no region faults, unless the default map serves privileged code. */
        usual_regions
        WRITE(MPU_CTRL, MPU_ENABLE)
        DENIED(AREA, ldr r0, [r4])
        WRITE(MPU_CTRL, MPU_ENABLE | PRIVDEFENA)
        ALLOWED(AREA, str r0, [r4])
        DENIED(AREA, SET(control, NPRIV); str r0, [r4])

        rights NONE, 0, 0, 0, 0
        rights PRIVILEGED, 1, 1, 0, 0
        rights USER_READS, 1, 1, 1, 0
        rights FULL, 1, 1, 1, 1
        rights PRIVILEGED_READS, 1, 0, 0, 0
        rights ALL_READ, 1, 0, 1, 0

        /* The highest-numbered region decides, and its disabled subregions show what is beneath. */
        REGION(3, AREA, 12, 0, PRIVILEGED)
        REGION(4, AREA + 0x400, 10, 0x06, NONE)
        ALLOWED(AREA + 0x3fc, ldr r0, [r4])
        DENIED(AREA + 0x47c, ldr r0, [r4])
        DENIED(AREA + 0x580, ldr r0, [r4])
        ALLOWED(AREA + 0x480, ldr r0, [r4])
        ALLOWED(AREA + 0x57c, str r0, [r4])
#ifndef ON_QEMU
        DENIED(AREA + 0x580, ldr r0, [r4])
#endif
        REGION(4, AREA + 0x400, 8, 0, NONE)
        DENIED(AREA + 0x400, subs r4, #8; ldm r4!, {r0-r3})
        EXPECT(r4, AREA + 0x3f8)

        /* Code that has run stops running when its region says so. */
        POKE(AREA + 0x800, 0x47703501) /* adds r5, #1; bx lr */
        dsb
        isb
        CONST(r4, AREA + 0x801)
        movs r5, #0
        blx r4
        TRY
        SET(control, NPRIV)
        blx r4
        VIOLATION(IACCVIOL)
        REGION(3, AREA, 12, 0, PRIVILEGED | XN)
        TRY
        blx r4
        VIOLATION(IACCVIOL)
        EXPECT_WORD(seen_pc, AREA + 0x800)
        EXPECT(r5, 1)

        /* It is off in the handlers of NMI and HardFault. */
        ON(NMI, read_r4)
        ALLOWED(AREA + 0x400, WRITE(ICSR, NMIPENDSET))
        DENIED(AREA + 0x400, ldr r0, [r4])

        /* HFNMIENA keeps it on there, with the handler's privilege. A violation would be a lockup. */
        WRITE(MPU_CTRL, MPU_ENABLE | HFNMIENA)
        EXPECT_WORD(MPU_CTRL, MPU_ENABLE | HFNMIENA)
        ON(NMI, write_r4)
        POKE(AREA, 0)
        ALLOWED(AREA, WRITE(ICSR, NMIPENDSET))
        EXPECT_WORD(AREA, AREA)
        DENIED(AREA + 0x400, ldr r0, [r4])
        WRITE(MPU_CTRL, MPU_ENABLE | PRIVDEFENA)

        /* It does not guard the vector table or the system registers. */
        REGION(5, 0xe0000000, 20, 0, NONE)
        POKE(AREA + 0x900 + 4 * SVCALL, log + 1)
        REGION(6, AREA + 0x900, 8, 0, NONE)
        WRITE(VTOR, AREA + 0x900)
        svc 0
        EXPECT_ORDER(SVCALL)
        WRITE(VTOR, 0)

#if __ARM_ARCH >= 7
        DENIED(AREA, ldrt r0, [r4])
        DENIED(AREA, strbt r0, [r4])
        REGION(5, AREA + 0x420, 5, 0, FULL)
        ALLOWED(AREA + 0x420, ldr r0, [r4, #28])
        DENIED(AREA + 0x440, ldr r0, [r4])
        ALLOWED(AREA + 0x400, cpsid f; ldr r0, [r4]; cpsie f)

        /* Frames are written and read with the rights of the code that they belong to. */
        ON(SVCALL, log)
        WRITE(SHPR1, 0x80)
        SET(psp, AREA + 0x100)
        TRY
        SET(control, SPSEL | NPRIV)
        svc 0
        VIOLATION(MSTKERR)
        EXPECT_ORDER(SVCALL)
        ON(SVCALL, return_to_area)
        TRY
        svc 0
        VIOLATION(MUNSTKERR)
#endif

        WRITE(MPU_CTRL, 0)
        ALLOWED(AREA + 0x400, ldr r0, [r4])
        bl passed

read_r4:
        ldr r0, [r4]
        bx lr

write_r4:
        str r4, [r4]
        bx lr

return_to_area:
        SET(control, NPRIV)
        CONST(r0, TO_PROCESS)
        bx r0
