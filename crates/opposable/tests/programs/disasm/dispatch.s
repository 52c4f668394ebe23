@ The ways to reach a table that GCC and Clang seldom or never use: those of Arm's and IAR's compilers, and of
@ hand-written code. Each switch has three cases and then its default. Each case has an SDIV, for `check` to find.
	.syntax unified
	.cpu cortex-r5
	.thumb

	.macro cases
1:	sdiv r0, r0, r1
	bx lr
2:	sdiv r0, r0, r2
	bx lr
3:	sdiv r0, r0, r3
9:	bx lr
	.endm

	.macro function name
	.balign 4
	.type \name, %function
\name:
	.endm

	.global _start
	function _start
	.irp name, counted, counted_in_arm, behind_veneer, words, bytes_from_pc, bytes_by_adr, wide_branches
	bl \name
	.endr
	.irp name, arm_branches, arm_words, arm_bytes
	blx \name
	.endr
	b _start

	@ A count, and an entry for each case and for the default, as with __ARM_common_switch8 and __ARM_switch8.
	.macro counted name, call
	function \name
	\call
0:	.byte 3, (1f - 0b) / 2, (2f - 0b) / 2, (3f - 0b) / 2, (9f - 0b) / 2, 0
	cases
	.endm
	counted counted, "bl thumb_helper"
	counted counted_in_arm, "blx arm_helper"
	counted behind_veneer, "bl veneer"

	function words
	cmp r0, #2
	bhi 9f
	bl __gnu_thumb1_case_si
0:	.word 1f - 0b, 2f - 0b, 3f - 0b
	cases

	function bytes_from_pc
	cmp r0, #3
	bcs 9f
	add r0, pc
	ldrb r0, [r0, #4]
	adds r0, r0, r0
	add pc, r0
0:	.byte (1f - 0b - 2) / 2, (2f - 0b - 2) / 2, (3f - 0b - 2) / 2, 0
	cases

	function bytes_by_adr
	cmp r0, #2
	bhi 9f
	adr r1, 0f
	ldrb r1, [r1, r0]
	add pc, r1
	nop
0:	.byte 1f - 0b, 2f - 0b, 3f - 0b, 0
	cases

	function wide_branches
	adr r1, 0f
	add.w r1, r1, r0, lsl #2
	mov pc, r1
0:	b.w 1f
	b.w 2f
	b.w 3f
	cases

	function veneer
	push {r0, r1}
	ldr r0, =thumb_helper
	str r0, [sp, #4]
	pop {r0, pc}
	.pool

	function thumb_helper
	push {r6, r7}
	mov r7, lr
	subs r6, r7, #1
	ldrb r6, [r6]
	cmp r3, r6
	bls 1f
	movs r3, r6
1:	ldrb r6, [r7, r3]
	adds r6, r6, r6
	adds r3, r7, r6
	pop {r6, r7}
	bx r3

	.arm
	function arm_helper
	ldrb r12, [lr, #-1]
	cmp r3, r12
	movhi r3, r12
	ldrb r12, [lr, r3]
	add r12, lr, r12, lsl #1
	bx r12

	function arm_branches
	cmp r0, #3
	addcc pc, pc, r0, lsl #2
	b 9f
	b 1f
	b 2f
	b 3f
	cases

	function arm_words
	cmp r0, #2
	ldrls pc, [pc, r0, lsl #2]
	b 9f
	.word 1f, 2f, 3f
	cases

	function arm_bytes
	cmp r0, #2
	bhi 9f
	adr r1, 0f
	ldrb r1, [r1, r0]
	add pc, pc, r1, lsl #2
0:	.byte (1f - 0b - 4) / 4, (2f - 0b - 4) / 4, (3f - 0b - 4) / 4, 0
	cases
