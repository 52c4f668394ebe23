@ Both states, an IT block, literals and branch tables.
	.syntax unified
	.cpu cortex-r5
	.fpu vfpv3-d16
	.text

	.thumb
	.global _start
	.type _start, %function
_start:
	cmp r0, #2
	ite eq
	moveq r1, #1
	movne r1, #2
	bhi 9f
	tbb [pc, r0]
1:	.byte (2f - 1b) / 2, (3f - 1b) / 2, (9f - 1b) / 2
	.p2align 1
2:	ldr r0, =counter
	vldr s0, half
	blx in_arm_state
3:	tbh [pc, r1, lsl #1]
4:	.short (5f - 4b) / 2, (9f - 4b) / 2
5:	ldr r1, =0xcd00cd01
9:	b _start
	.p2align 2
half:	.float 0.5
	.pool
	.size _start, . - _start

	.arm
	.type in_arm_state, %function
in_arm_state:
	add r0, r0, r1, lsl #2
	bx lr
	.size in_arm_state, . - in_arm_state

	.data
	.type counter, %object
counter:
	.word 0
	.size counter, 4
