@ Macros, repeats, conditionals and includes.
        .syntax unified
        .cpu    cortex-m4
        .thumb
        .include "shared.inc"
        .include "shared.inc"

        .macro  show a, b=default, c
        .ascii  "<\a|\b|\c>"
        .endm
        show    1 + 2 3
        show    x,,z
        SHOW    "two words", "a,b"
        show    c=3, a=1
        show    (1 2), [r0] {r1}
        show    a -1

        .macro  all first:req, rest:vararg
        .byte   \first
        .ifnb   \rest
        all     \rest
        .endif
        .endm
        all     1, 2, 3, 4

        .macro  unique name
\name\()_\@:
        .word   \name\()_\@
        .endm
        .balign 4
        unique  here
        unique  here

        .macro  outer name, value
        .macro  \name
        .word   \value
        .endm
        .endm
        outer   inner, 7
        inner
        .purgem inner
        outer   inner, 8
        inner

        .macro  early n
        .if     \n > 1
        .word   \n
        .exitm
        .endif
        .word   -1
        .endm
        early   1; early 2

        .set    i, 0
        .rept   4
        .rept   2
        .byte   i
        .set    i, i + 1
        .endr
        .endr
        .rept   0
        .error  "never"
        .endr
        .irp    register, r0, r1, r8
        .irpc   digit, 12
        add     \register, \register, #\digit
        .endr
        .endr

        .if     0
        .if     1
        .error  "never"
        .else
        what is skipped need not be valid
        .endif
        .elseif i == 8
        .byte   1
        .else
        .error  "never"
        .endif
        .ifdef  i; .byte 2; .endif
        .ifndef missing; .byte 3; .else; .err; .endif
        .ifc    a b, a b; .byte 4; .endif
        .ifnc   r0, r1; .byte 5; .endif
        .ifeqs  "x", "x"; .byte 6; .endif
        .ifnes  "x", "x"; .err; .endif
        .ifeq   0; .byte 7; .endif
        .iflt   -1; .byte 8; .endif
        .ifge   -1; .err; .endif
        .ifb
        .byte   9
        .endif
first:  .byte   10, 11, 12
        .if     . - first == 3; .byte 13; .endif

        .altmacro
        .macro  numbered n, text
        LOCAL   spot
spot:   .byte   n, spot - first
        .ascii  "text"
        .endm
        numbered %(i * 2), <a,b>
        numbered 1, c
        .noaltmacro

        .balign 2
count   .req    r4
        function increment
        adds    count, COUNT, #1
        push    {count-r6, lr}
        .unreq  count
count   .req    r5
        ldr     count, [count, count]
        .incbin "shared.inc", 2, 8
