.syntax unified; .cpu cortex-m7; .fpu fpv5-d16; .thumb
.macro m a:req, b=2, c:vararg
.if \a > 1 && \b != 0; m (\a-1), \b; .elseif 0; .exitm; .else; .word \@, \c; .endif
.endm
m 3, 1, 4
.rept 2; .irp r, r0, r1; adds \r, #1; .endr; .endr
.irpc x, 12; .byte \x << 1, 'a, -1 / 1, 7 % 2; .endr
.section .text.f,"axG",%progbits,f,comdat
.global f, _start; .weak g; .type f, %function; .thumb_func
_start: f: .fnstart; .cfi_startproc; .save {r4,lr}; .pad #8; .cfi_def_cfa_offset 8
1: ldr r0, =0x12345678; cbz r0, 2f; it eq; beq 1b; tbb [pc, r0]; .byte (2f-.)/2, 0
2: movw r0, #:lower16:d; adr r1, 3f; vmov.f32 s0, #1.5; vldr d0, 3f; bl g; pop {r4-r7,pc}
.cfi_endproc; .fnend; .ltorg; .size f, .-f
.p2align 3,,7; 3: .double 1e300; .float 0.1; .quad 1 << 40; .uleb128 3b-1b; .inst.w 0xf3af8000
.pushsection .data; d: .asciz "a\n\x41\101"; .space 4, 1; .fill 2, 4, 9; .org .+4; .popsection
.equ e, d+4; .set s, 1; x .req r3; .unreq x; .comm c, 4, 4; .lcomm l, 8; .subsection 1; .previous
.file 1 "a.c"; .loc 1 2 3; .eabi_attribute 25, 1; .arm; ldmfd sp!, {r0}^; mcr p15, 0, r0, c1, c0, 0
