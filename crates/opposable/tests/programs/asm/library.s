@ What only a shared library has: versions of symbols, and functions that are chosen when it is loaded.

        .syntax unified
        .cpu    cortex-a8
        .thumb

        .macro  function name
        .global \name
        .type   \name, %function
\name:  bx      lr
        .size   \name, . - \name
        .endm

        .symver old_open, open@V1
        function old_open
        function new_open
        .symver new_open, open@@V2
        function close
        .symver close, close@@@V2
        function seek
        .symver seek, lseek@V1, remove
        .symver copy, memcpy@V1
        .symver move, memmove@@@V1

        .type   chosen, %gnu_indirect_function
        .thumb_func
chosen: bx      lr
        .type   picked, %gnu_indirect_function
        .thumb_set picked, old_open
        .type   elected, %gnu_indirect_function
        .set    elected, in_arm
        bl      copy
        bl      move
        bl      chosen
        b.w     chosen

        .arm
        .type   in_arm, %function
in_arm: bl      chosen
        bl      picked
        .type   resolver, %gnu_indirect_function
resolver:
        .word   resolver - .
