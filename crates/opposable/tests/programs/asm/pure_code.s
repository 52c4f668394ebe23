@ Code for ARMv6-M that builds addresses without reading itself.
        .syntax unified
        .cpu    cortex-m0
        .thumb
        .section .text.pure, "0x20000006", %progbits
        movs    r0, #:upper8_15:#external
        lsls    r0, #8
        adds    r0, #:upper0_7:#external
        lsls    r0, #8
        adds    r0, #:lower8_15:#external
        lsls    r0, #8
        adds    r0, #:lower0_7:#external
        adds    r1, #-1
        nop
        .balign 16
        ldmia   r0, {r1}
