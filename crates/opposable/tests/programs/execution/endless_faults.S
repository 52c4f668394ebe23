@ Takes data aborts at ever new addresses, and does little else.
#include "bare.inc"

_start:
    mov r0, #0x80000000
1:  str r0, [r0]
    add r0, #4096
    orr r0, #0x80000000
    b 1b
