MEMORY {
    FLASH : ORIGIN = 0, LENGTH = 16K
    RAM : ORIGIN = 0x20000000, LENGTH = 8K
}
ENTRY(start)
SECTIONS {
    .text : {
        KEEP(*(.vectors))
        . = 0x100;
        KEEP(*(.second_vectors))
        *(.text* .rodata*)
    } > FLASH
    .bss (NOLOAD) : { *(.bss*) } > RAM
}
