/* Prints its arguments, then changes files that each hold "hello", through the C library in every mode. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static void put(const char *name, const char *mode, long position) {
    FILE *file = fopen(name, mode);
    if (position >= 0)
        fseek(file, position, SEEK_SET);
    fputs("X", file);
    fclose(file);
}

int main(int count, char **arguments) {
    for (int index = 1; index < count; index++)
        printf("[%s]", arguments[index]);
    put("0", "a", -1), put("1", "a+", -1), put("2", "r+", -1), put("3", "r+", 2), put("4", "r+", 5), put("5", "w+", -1);

    int file = open("6", O_WRONLY | O_APPEND);
    write(file, "X", 1);
    close(file);

    /* Two writers at the end of one file. */
    FILE *first = fopen("7", "a"), *second = fopen("7", "a+");
    fputs("1", first), fflush(first), fputs("2", second), fflush(second), fputs("3", first);
    return fclose(first) | fclose(second);
}
