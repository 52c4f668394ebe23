@ Numbers, operators, symbols and data.
        .syntax unified
        .cpu    cortex-m4
        .data
start:  .word   1 + 2 * 3, (1 + 2) * 3, 1 + 2 << 3, 1 | 2 + 4, 6 & 3 * 2, 7 / 2, -7 / 2, -7 % 3
        .word   1 << 31, ~0x80000000, -1 >> 40, 5 ^ 1, 5 ! 1, !5, !0, - -3, +4
        .word   1 == 1, 1 != 1, 1 <> 2, 1 < 2, -1 < 1, 2 <= 1, 3 > 2, 3 >= 4, 2 && 3, 0 || 0, 1 + 1 == 2
        .word   010, 0b101, 0B11, 0x1F, 0XfF, 10U, 10UL, 'a, 'a', '\n', '\\', ';', '@' + 1
        .byte   -128, 255, 'A' + 1
        .short  0xffff, -1
        .hword  end - start
        .quad   0x123456789abcdef0, -2
        .octa   0x112233445566778899aabbccddeeff00
        .float  1.5, -0.25, 1e10, 0f2.5, 3
        .double 3.141592653589793, -1e-300, 0d1.0
        .float  nan, -nan, inf, -inf
        .double nan, -nan, inf, -inf
        .uleb128 0, 127, 128, 624485, end - start, later
        .sleb128 -1, 63, 64, -64, -65, start - end
        .ascii  "a;b@c//d/*e*/", "\"\\\b\f\n\r\t\0\101\x41\1234"
        .asciz  "one", "two" "three"
        .string "four"
        .string16 "ab"
        .balign 4, 0xaa
        .space  3, 0x55
        .skip   2
        .zero   1
        .fill   2, 2, 0x1234
        .fill   1, 8, 0x11223344
        .fill   4
        .balignw 8, 0xbeef
        .p2align 4, 0, 3
        .p2align 4
        .space  later - 297
        .space  (. - start + 1) & 3

        .set    counter, 1
        .word   counter
        .set    counter, counter + 1
        .word   counter, forward
        counter = counter * 10
        .equiv  fixed, counter + 1
        .word   counter, fixed, . - start, (end - start) / 4, (end - .) << 1
        .set    place, middle + 4
        .word   place
        .set    place, end
        .word   place, "odd name", external + 8, external - .
        .short  small
        .byte   small + 1
"odd name":
middle: .org    0x400, 0xcc
        . = . + 4
1:      .word   1b, 1f, 2f - 1b
1:      .word   1b, 10f
2:
10:     /* a comment
           of two lines */ .word 1 /* in */ + 2 // and one more
# A line comment; .word 99
end:    .equ    later, 300
        .set    forward, later + (end - middle)

        .eqv    formula, counter + 1
        .word   formula
        .set    counter, 70
        .word   formula
scope:  .word   1$
1$:     .word   1$
other:  .word   1$
1$:     .dcb.w  2, 7

        .struct 8
tag:    .space  1
        .balign 4
value:  .word   0
        .struct value + 16
record_size:
        .data
        .word   tag, value, record_size

        .comm   shared, 12, 4
        .lcomm  private, 6
        .local  also_private
        .comm   also_private, 3, 16
        .word   shared, private, also_private
        .bss
reserved:
        .space  100
        .word   0
        .data
        .word   reserved + 100
        .end
        this is never read
