/* The registers of the NVIC, and those of the SCB that show and change the state of exceptions. */
#include "harness.inc"

#if __ARM_ARCH >= 7
        .equ PRIORITY_BITS, 0xff
#else
        .equ PRIORITY_BITS, 0xc0
#endif
        .equ ICSR_BITS, ~RETTOBASE

main:   /* Each pair of registers sets and clears the same bits. */
        WRITE(ISER, 0x80000005)
        WRITE(ISER, 0x10)
        WRITE(ICER, 1)
        EXPECT_WORD(ISER, 0x80000014)
        EXPECT_WORD(ICER, 0x80000014)

        /* An interrupt that is not enabled stays pending, and is not shown as next. */
        ON(IRQ0 + 1, log)
        WRITE(ISPR, 0x0a)
        EXPECT_WORD(ISPR, 0x0a)
        EXPECT_WORD_BITS(ICSR, ICSR_BITS, ISRPENDING)
        WRITE(ICPR, 0x08)
        EXPECT_WORD(ICPR, 0x02)
        EXPECT_ORDER(0)
        WRITE(ISER, 0x02)
        EXPECT_ORDER(IRQ0 + 1)
        EXPECT_WORD(ISPR, 0)

        /* Lines that do not exist have no bits. */
        WRITE(ISER + 32, 0xffffffff)
        EXPECT_WORD(ISER + 32, 0)
        WRITE(IPR + 240, 0xffffffff)
        EXPECT_WORD(IPR + 240, 0)

        /* Priorities keep the bits that exist, for the exceptions that exist. */
        WRITE(IPR + 4, 0xffffffff)
        EXPECT_WORD(IPR + 4, PRIORITY_BITS * 0x01010101)
        WRITE(SHPR2, 0xff000000)
        EXPECT_WORD(SHPR2, PRIORITY_BITS << 24)
        WRITE(SHPR3, 0xffff0000)
        EXPECT_WORD(SHPR3, PRIORITY_BITS * 0x01010000)
#if __ARM_ARCH >= 7
        WRITE_BYTE(IPR + 6, 0x12)
        EXPECT_WORD(IPR + 4, 0xff12ffff)
        CONST(r0, IPR + 6)
        ldrh r0, [r0]
        EXPECT(r0, 0xff12)
        WRITE_BYTE(SHPR1 + 1, 0x34)
        EXPECT_WORD(SHPR1, 0x3400)
#endif

        /* ICSR sets, shows and clears the pending system exceptions. */
        cpsid i
        WRITE(ICSR, PENDSTSET)
        EXPECT_WORD_BITS(ICSR, ICSR_BITS, PENDSTSET | (SYSTICK << 12))
        WRITE(ICSR, PENDSVSET)
        EXPECT_WORD_BITS(ICSR, ICSR_BITS, PENDSTSET | PENDSVSET | (PENDSV << 12))
        WRITE(ICSR, PENDSTCLR | PENDSVCLR)
        EXPECT_WORD_BITS(ICSR, ICSR_BITS, 0)
        cpsie i

        /* A handler sees itself as active, and can be made pending again. */
        ON(IRQ0 + 4, look_around)
        WRITE(ISPR, 0x10)
        EXPECT_ORDER(IRQ0 + 4)

        /* AIRCR takes a write only with its key. */
        WRITE(AIRCR, 0x0704)
        EXPECT_WORD(AIRCR, 0xfa050000)
        WRITE(AIRCR, VECTKEY | 0x0300)
#if __ARM_ARCH >= 7
        EXPECT_WORD(AIRCR, 0xfa050300)

        ON(IRQ0 + 31, log)
        WRITE(STIR, 31)
        EXPECT_ORDER(IRQ0 + 31)

        /* SHCSR shows the active handlers, and can make one pending. */
        ON(SVCALL, check_handler_state)
        ON(USAGE_FAULT, log)
        svc 0
        WRITE(SHCSR, (1 << 18) | (1 << 12))
        EXPECT_ORDER(USAGE_FAULT)
        EXPECT_WORD(SHCSR, 1 << 18)
#else
        EXPECT_WORD(AIRCR, 0xfa050000)
#endif
        bl passed

look_around:
        EXPECT_WORD_BITS(ICSR, ICSR_BITS, IRQ0 + 4)
        EXPECT_WORD(ISPR, 0)
#if __ARM_ARCH >= 7
        EXPECT_WORD(IABR, 0x10)
        EXPECT_WORD_BITS(ICSR, RETTOBASE, RETTOBASE)
#endif
        ON(IRQ0 + 4, log)
        WRITE(ISPR, 0x10)
        EXPECT_WORD(ISPR, 0x10)
        EXPECT_ORDER(0)
        bx lr

#if __ARM_ARCH >= 7
check_handler_state:
        EXPECT_WORD(SHCSR, 1 << 7)
        ON(NMI, check_nested)
        WRITE(ICSR, NMIPENDSET)
        bx lr

check_nested:
        EXPECT_WORD(ICSR, NMI)
        bx lr
#endif
