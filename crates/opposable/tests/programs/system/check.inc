/* Checks for self-checking programs, in ARM, Thumb-2 or ARMv6-M code. They change r6, r7 and the flags.
   The first that fails prints its line and exits with 1. ON_QEMU leaves out what QEMU does not model. */

        .syntax unified
#ifdef __thumb__
        .thumb
        .equ THUMB_BIT, 1
#else
        .equ THUMB_BIT, 0
#endif

#define QUOTE(text) #text
#define CONST(reg, value) const reg, QUOTE(value)
#define PEEK(reg, address) CONST(reg, address); ldr reg, [reg]
#define STORE(reg, address) CONST(r7, address); str reg, [r7]
#define POKE(address, value) CONST(r6, value); STORE(r6, address)
#define FAIL fail_at __LINE__
#define EXPECT(reg, value) CONST(r7, value); expect_r7 __LINE__, reg
#define EXPECT_BITS(reg, mask, value) mov r6, reg; CONST(r7, mask); ands r6, r7; EXPECT(r6, value)
#define EXPECT_WORD(address, value) PEEK(r6, address); EXPECT(r6, value)
#define EXPECT_WORD_BITS(address, mask, value) PEEK(r6, address); EXPECT_BITS(r6, mask, value)

/* The code between TRY and CAUGHT must raise an exception, after which the harness resumes at CAUGHT. */
#define TRY POKE(resume, 90f)
#define CAUGHT(exception) FAIL; 90: EXPECT_WORD(seen_exception, exception)

        .equ SYS_WRITE0, 0x04
        .equ SYS_EXIT, 0x18
        .equ EXIT_SUCCESS, 0x20026
        .equ EXIT_FAILURE, 0x20023

        .macro const reg, value
        ldr \reg, .Lvalue\@
        b .Lafter\@
        .balign 4
.Lvalue\@:
        .word \value
.Lafter\@:
        .endm

        .macro variable name, size=4
        .pushsection .bss
        .balign 8
\name:  .space \size
        .popsection
        .endm

        .macro text name, string
        .pushsection .rodata
\name:  .asciz "\string"
        .popsection
        .endm

        .macro fail_at line
        text .Lline\@, "line \line"
        const r1, .Lline\@
        bl fail
        .endm

        .macro expect_r7 line, reg
        cmp \reg, r7
        beq .Lholds\@
        mov r6, \reg
        fail_at \line
.Lholds\@:
        .endm

        .macro semihost operation
        movs r0, #\operation
#if __ARM_ARCH_PROFILE == 'M'
        bkpt 0xab
#elif defined __thumb__
        svc 0xab
#else
        svc 0x123456
#endif
        .endm

        .macro print string
        text .Lstring\@, "\string"
        const r1, .Lstring\@
        semihost SYS_WRITE0
        .endm

        .macro print_hex reg
        const r1, digits
        movs r2, #8
.Ldigit\@:
        movs r0, #15
        ands r0, \reg
        const r3, hex_digits
        ldrb r0, [r3, r0]
        lsrs \reg, #4
        subs r2, #1
        strb r0, [r1, r2]
        bne .Ldigit\@
        semihost SYS_WRITE0
        .endm

/* `passed` and `fail`, which a harness places after its vectors. */
        .macro endings
        variable digits, 12
        text hex_digits, "0123456789abcdef"
passed: print "passed\n"
        const r1, EXIT_SUCCESS
        semihost SYS_EXIT
/* r1 says where; r6 is what was found, and r7 what was expected. */
fail:   semihost SYS_WRITE0
        print ": found "
        print_hex r6
        print ", expected "
        print_hex r7
        print "\n"
        const r1, EXIT_FAILURE
        semihost SYS_EXIT
        .endm
