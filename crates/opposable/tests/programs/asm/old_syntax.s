@ The syntax from before the unified one.
        .cpu    arm1176jzf-s
        .fpu    vfp
        .code   16
top:    mov     r0, #1
        mov     r0, r1
        movs    r0, r1
        mov     r8, r1
        cpy     r0, r1
        add     r0, r1, r2
        add     r0, r1
        add     r0, r8
        add     r0, #200
        add     r0, r0, #1
        add     r0, #-4
        sub     r0, r1, #7
        add     sp, #8
        add     sp, #-8
        add     r0, sp, #8
        add     r0, pc, #8
        and     r0, r1
        mul     r0, r1
        neg     r0, r1
        mvn     r0, r1
        lsl     r0, r1, #2
        lsr     r0, #1
        ror     r0, r1
        cmp     r0, r8
        ldsh    r0, [r1, r2]
        ldmia   r0!, {r1, r2}
        push    {r4-r7, lr}
        ldr     r0, =1
        beq     top
        bl      top
        swi     0xab
        nop
        .pool

        .code   32
        addeqs  r0, r1, r2
        ldrneb  r0, [r1], #1
        ldreqsh r0, [r1]
        streqd  r0, [r2]
        ldmeqfd sp!, {r0-r3, pc}^
        stmed   r0, {a1, v1, sl, fp, ip}
        umulleqs r0, r1, r2, r3
        swpeqb  r0, r1, [r2]
        mov     r0, r1, asl $2
        teqs    r0, r1
        mcr     15, 0, r0, cr7, cr5
        msr     cpsr_c, #0xd3
        msr     CPSR_fsxc, r0
        msr     cpsr, r0
        msr     cpsr_flg, r0
        msr     spsr_all, r0
        srsfd   #19!
        fadds   s0, s1, s2
        fmacdeq d0, d1, d2
        fnmacs  s0, s1, s2
        fmscs   s0, s1, s2
        fnmscd  d0, d1, d2
        fcmpezs s0
        fmstat
        fcvtds  d0, s0
        fsitod  d0, s0
        ftouizs s0, s1
        ftosid  s0, d1
        flds    s0, [r0, #4]
        fstmfdd sp!, {d8-d9}
        fldmiax r0, {d0-d3}
        fmrrd   r0, r1, d0
        fmsrr   {s0, s1}, r0, r1
        fmdhr   d0, r0
        fmrdl   r0, d1
        fmrx    r0, fpscr
        fmxr    fpexc, r0
        .fpu    vfpv3
        fconsts s0, #112
        vmov.f32 s0, #-1.5e+0
        vmov.f64 d0, #2
        vmov.f32 s0, r0
        vmov    s0, s1
        vcmp.f32 s0, #0.0
        vldr.32 s0, [r0]
        vpush.64 {d8, d9}
        vldm    r0!, {s0-s3}
        vpush   {q4-q7}
        mcr     p10, 7, r0, c8, c0, 0
        ldcl    p11, cr0, [r0], {0x20}
        .nop
        ldr     r0, =#0x12345678
        bx      lr
