@ Included twice, and read once.
        .ifndef SHARED
        .set    SHARED, 1
        .macro  function name
        .global \name
        .type   \name, %function
\name:
        .endm
        .endif
