#include <stdio.h>

__attribute__((noinline)) int innermost(volatile int *cell) { return *cell + 1; }

__attribute__((noinline)) int descend(int depth, double weight) {
    volatile int cells[depth + 1];
    cells[depth] = depth;
    int below = depth ? descend(depth - 1, weight * 2) : innermost(cells);
    return below + cells[depth] * weight;
}

int main(void) { printf("%d\n", descend(3, 1.5)); }
