/* A Cortex-M with flash at zero. The stack is at the bottom of RAM, so that an overflow faults. */
MEMORY {
    flash : ORIGIN = 0, LENGTH = 256K
    ram : ORIGIN = 0x20000000, LENGTH = 64K
}
ENTRY(Reset_Handler)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } >flash
    .ARM.extab : { *(.ARM.extab*) } >flash
    .ARM.exidx : { *(.ARM.exidx*) } >flash
    .stack (NOLOAD) : { . += 8K; stack_top = .; } >ram
    .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } >ram AT>flash
    .bss : { *(.bss*) } >ram
    data_image = LOADADDR(.data);
}
