/* Uses what start-up code must have prepared: variables, constructors, the heap and floating point. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static volatile int initialised = 40, zero;
static volatile float factor = 1.5f;

__attribute__((constructor)) static void construct(void) { initialised++; }

int main(void) {
    char *text = strcpy(malloc(4096), "answer");
    printf("%s %d\n", text, initialised + zero + (int)(factor * factor) - 1);
    return 7;
}
