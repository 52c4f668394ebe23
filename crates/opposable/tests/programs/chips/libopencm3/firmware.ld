/* No more than the smallest part has. Flash above this is for the checks. */
MEMORY {
    rom (rx) : ORIGIN = 0x08000000, LENGTH = 48K
    ram (rwx) : ORIGIN = 0x20000000, LENGTH = 16K
}
INCLUDE cortex-m-generic.ld
