ENTRY(_start)
SECTIONS {
    .vectors 0x8000 : { KEEP(*(.vectors)) }
    .text : { *(.text*) }
    .rodata : SUBALIGN(4) { *(.rodata*) *(.data.rel*) }
    .bss 0x20000000 : { *(.bss*) }
    /DISCARD/ : { *(.ARM.exidx*) }
}
