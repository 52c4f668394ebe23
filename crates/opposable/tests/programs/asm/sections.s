@ Sections, groups, alignment and symbols of every binding.
        .syntax unified
        .cpu    cortex-a8
        .thumb
        .text   1
second: nop
        .text
first:  movs    r0, #1
        .pushsection .rodata.str1.1, "aMS", %progbits, 1
.Lone:  .asciz  "shared text"
.Ltwo:  .asciz  "text"
        .popsection
        .balign 16
        .byte   1
        .balign 8
        ldr     r0, =.Ltwo + 1
        ldr     r1, =.Lone
        .subsection 2
        ldr     r2, =0x12345678
        .previous
        b       second
        .arm
        mov     r0, r0
        .balign 32
        bx      lr

        .section .text.inline, "axG", %progbits, inline, comdat
        .weak   inline
        .type   inline, %function
inline: bx      lr
        .size   inline, . - inline
        .section .rodata.inline, "aG", %progbits, inline, comdat
        .word   inline
        .section .unflagged
        .word   first
        .section ".quoted.name", "aw"
        .byte   1
        .section .zeros, "aw", %nobits
        .space  64
        .section .init_array, "aw", %init_array
        .word   inline(target1)
        .section .rodata.cst4, "aM", %progbits, 4
        .word   5, 5
        .section .same, "a", %progbits, unique, 1
        .byte   1
        .section .same, "a", %progbits, unique, 2
        .byte   2

        .text
        .thumb
        .global handler
        .hidden handler
        .thumb_func
handler:
        b       handler
        .size   handler, . - handler
        .weak   timer_handler, absent
        .thumb_set timer_handler, handler
        .global alias
        .set    alias, handler
        .weakref optional, also_absent
        .global LIMIT
        .equ    LIMIT, 42
        .balign 4
        .word   timer_handler, alias, absent, optional, LIMIT, handler - .
        bl      timer_handler
        .reloc  ., R_ARM_NONE, handler
        nop
        .ident  "a test"
