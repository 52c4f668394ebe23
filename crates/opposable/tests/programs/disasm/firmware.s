@ For images without symbols: its vectors, literal and text would all be bad instructions.
	.syntax unified
	.cpu cortex-m3
	.thumb
	.word 0x2000cd00, _start, handler, handler

	.global _start
	.thumb_func
_start:
	ldr r0, =0xcd00cd01
	bl handler
	.pool
	.ascii "\x00\xcd\x00\xcd"

	.thumb_func
handler:
	sdiv r0, r1, r2
	b handler
