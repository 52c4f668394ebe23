/* Fits every built-in board. FLASH_BASE may be given with --defsym. */
ENTRY(reset)
MEMORY {
    flash : ORIGIN = DEFINED(FLASH_BASE) ? FLASH_BASE : 0, LENGTH = 128K
    ram : ORIGIN = 0x20000000, LENGTH = 16K
}
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > flash
    .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > ram AT > flash
    .bss : { *(.bss*) . = ALIGN(4); bss_end = .; } > ram
    .noinit (NOLOAD) : { *(.noinit) } > ram
    data_image = LOADADDR(.data);
    stack_top = ORIGIN(ram) + LENGTH(ram);
}
