/* Flash at 0 and RAM at 0x20000000. The MPU port needs each privileged part to fill a power of two. */
ENTRY(Reset_Handler)

SECTIONS {
    .text 0 : {
        __FLASH_segment_start__ = .;
        __privileged_functions_start__ = .;
        KEEP(*(.vectors))
        *(privileged_functions)
        . = 1 << LOG2CEIL(.);
        __privileged_functions_end__ = .;
        __syscalls_flash_start__ = .;
        *(freertos_system_calls)
        __syscalls_flash_end__ = .;
        *(.text* .rodata*)
    }
    .ARM.exidx : { *(.ARM.exidx*) }
    data_image = ALIGN(4);
    __FLASH_segment_end__ = 256K;

    .data 0x20000000 : AT(data_image) {
        __SRAM_segment_start__ = .;
        __privileged_data_start__ = .;
        *(privileged_data)
        . = 1 << LOG2CEIL(. - __privileged_data_start__);
        __privileged_data_end__ = .;
        *(.data*)
    }
    data_end = .;
    .bss : { *(.bss*) }
    bss_end = .;
    __SRAM_segment_end__ = 0x20000000 + (1 << LOG2CEIL(bss_end + 1K - 0x20000000));
}
