@ Only the vector table, which has a section of its own, leads to `handler`.
	.syntax unified
	.cpu cortex-m3
	.thumb

	.section .isr_vector, "a"
	.word 0x20001000, _start, handler, handler

	.text
	.global _start
	.thumb_func
_start:
	b .

	.thumb_func
handler:
	sdiv r0, r1, r2
	b handler
