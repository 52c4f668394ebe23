@ Each line with a comment is a finding, and no other is.
	.syntax unified
	.cpu cortex-m4
	.fpu fpv4-sp-d16
	.thumb

	.global _start
	.type _start, %function
_start:
	cbz r0, 1f		@ branch-into-it
	itt eq
	moveq r0, #1
1:	moveq r1, #1
	.inst.w 0xfba21103	@ unpredictable
	.inst.n 0xb700		@ undefined
	smlabb r0, r1, r2, r3	@ missing-feature
	vadd.f32 s0, s1, s2	@ missing-feature
	b.w inside		@ branch-into-it
	udf #255
	bkpt #0xab
	ldr r0, =0xb700b701
	bx lr
	.pool
	.size _start, . - _start

	.global inside
	it ne
inside:
	movne r0, #0
	bx lr
