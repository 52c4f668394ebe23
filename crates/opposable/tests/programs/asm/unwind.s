@ Unwind tables and call frame information.
        .syntax unified
        .cpu    cortex-a8
        .fpu    vfpv3
        .thumb
        .cfi_sections .eh_frame, .debug_frame

        .macro  function name
        .section .text.\name, "ax"
        .thumb_func
\name:  .fnstart
        .endm

        function leaf
        bx      lr
        .cantunwind
        .fnend

        function short
        .cfi_startproc
        .save   {r4, r5, r6, r7, lr}
        push    {r4-r7, lr}
        .cfi_adjust_cfa_offset 20
        .cfi_rel_offset r4, 0
        .cfi_offset lr, -4
        .pad    #16
        sub     sp, #16
        .cfi_remember_state
        .cfi_def_cfa_offset 36
        .space  200
        .cfi_restore_state
        .cfi_restore r4, lr
        .space  1000
        .cfi_def_cfa r7, 8
        .cfi_register lr, ip
        .cfi_offset d8, -40
        .cfi_offset 4, 8
        .cfi_val_offset 5, -8
        .cfi_undefined r0
        .cfi_same_value r1
        .cfi_escape 0x2e, 0x08
        bx      lr
        .cfi_def_cfa_register sp
        .cfi_endproc
        .fnend

        function long
        .cfi_startproc
        .cfi_personality 0, routine
        .cfi_lsda 0x1b, handlers
        .cfi_signal_frame
        .cfi_undefined lr
        .save   {r0, r1, r4, r6, r11, lr}
        .vsave  {d8-d17}
        .save   {d8-d9}
        .pad    #0x180
        .setfp  r11, sp, #8
        .pad    #0x2000
        bx      lr
        .cfi_endproc
        .fnend

        function moved
        .movsp  ip
        .save   {r4, r11, ip, lr}
        .pad    #0x1000
        .unwind_raw 4, 0xb1, 0x01
        .pad    #-0x140
        bx      lr
        .fnend

        function custom
        .save   {r4, lr}
        bx      lr
        .personality routine
        .handlerdata
handlers:
        .word   external(TARGET2), 0
        .fnend

        function numbered
        .personalityindex 2
        .save   {r4, lr}
        bx      lr
        .fnend

        .text
        .thumb_func
routine:
        .fnstart
        bx      lr
        .fnend
