/* Names for the M profile's MPU. */

        .equ NONE, 0 << 24; .equ PRIVILEGED, 1 << 24; .equ USER_READS, 2 << 24; .equ FULL, 3 << 24
        .equ PRIVILEGED_READS, 5 << 24; .equ ALL_READ, 6 << 24; .equ XN, 1 << 28
        /* Normal memory, in which accesses may be misaligned. */
        .equ NORMAL, 1 << 19
        .equ MPU_ENABLE, 1; .equ HFNMIENA, 2; .equ PRIVDEFENA, 4

#define ATTRIBUTES(log_size, disabled, access) (access | NORMAL | (disabled << 8) | ((log_size - 1) << 1) | 1)
#define REGION(number, base, log_size, disabled, access) \
        POKE(MPU_RNR, number); POKE(MPU_RASR, 0); POKE(MPU_RBAR, base); \
        WRITE(MPU_RASR, ATTRIBUTES(log_size, disabled, access))

        /* Regions 0 to 2 open the program, its variables and its stacks to all, and leave out AREA. */
        .macro usual_regions
        REGION(0, 0, 16, 0, ALL_READ)
        REGION(1, RAM, 12, 0, FULL | XN)
        REGION(2, RAM + 0x2000, 13, 0, FULL | XN)
        .endm
