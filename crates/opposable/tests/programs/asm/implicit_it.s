@ flags: -mimplicit-it=always
        .syntax unified
        .cpu    cortex-m4
        .thumb
top:    moveq   r0, #1
        movne   r0, #2
        addeq   r0, r1, r2
        subne   r0, r0, #1000
        moveq   r1, r2
        movgt   r1, r2
        ble     top
        movlt   r0, r1
1:      movlt   r0, r2
        bxlt    lr
        movlt   r0, r3
        popge   {r4, pc}
        ldreq   r0, =0x12345678
        ldrne   r0, =1
        adds    r0, #1
        bleq    top
        ite     cs
        movcs   r0, #1
        movcc   r0, #0
        movcs   r1, #1
        bx      lr
