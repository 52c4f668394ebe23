/* Makes every semihosting call directly, with the instruction that TRAP gives. The first argument chooses a part. */
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    OPEN = 1, CLOSE, WRITEC, WRITE0, WRITE, READ, READC, ISERROR, ISTTY, SEEK,
    FLEN = 0xc, TMPNAM, REMOVE, RENAME, CLOCK, TIME, SYSTEM, ERRNO,
    GET_CMDLINE = 0x15, HEAPINFO, EXIT = 0x18, EXIT_EXTENDED = 0x20, ELAPSED = 0x30, TICKFREQ,
};
enum { MODE_READ = 0, MODE_UPDATE = 2, MODE_WRITE = 4, MODE_APPEND = 8 };

#define CHECK(condition) ((condition) ? (void)0 : (printf("line %d\n", __LINE__), exit(99)))
#define CALL(operation, ...) call(operation, (uintptr_t[]){__VA_ARGS__})
#define NAME(text) (uintptr_t)(text), strlen(text)
#define UNMAPPED 0x90000000

static int call(int operation, const void *parameter) {
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = parameter;
    __asm__ volatile(TRAP : "+r"(r0) : "r"(r1) : "memory", "lr");
    return r0;
}

static int open_file(const char *name, int mode) { return CALL(OPEN, (uintptr_t)name, mode, strlen(name)); }

static char large[200000], copy[sizeof large];

static void console(void) {
    char buffer[16] = "";
    int input = open_file(":tt", MODE_READ), output = open_file(":tt", MODE_WRITE), errors = open_file(":tt", MODE_APPEND);
    CHECK(CALL(ISTTY, output) == 1);
    call(WRITEC, "a");
    call(WRITE0, "bc");
    CHECK(CALL(WRITE, output, NAME("d\n")) == 0);
    CHECK(CALL(WRITE, errors, NAME("complaint\n")) == 0);
    CHECK(call(READC, 0) == 'x');
    CHECK(CALL(READ, input, (uintptr_t)buffer, 16) == 13 && !strcmp(buffer, "yz\n"));
    CHECK(CALL(READ, input, (uintptr_t)buffer, 2) == 0 && CALL(READ, input, (uintptr_t)buffer, 16) == 14);
    CHECK(CALL(READ, input, (uintptr_t)buffer, 16) == 16 && call(READC, 0) == -1);
}

static void environment(void) {
    char buffer[256];
    int features = open_file(":semihosting-features", MODE_READ);
    CHECK(CALL(FLEN, features) == 5 && CALL(ISTTY, features) == 0);
    CHECK(CALL(READ, features, (uintptr_t)buffer, 8) == 3 && !memcmp(buffer, "SHFB\3", 5));
    CHECK(CALL(SEEK, features, 4) == 0 && CALL(READ, features, (uintptr_t)buffer, 1) == 0 && buffer[0] == 3);
    CHECK(CALL(CLOSE, features) == 0 && CALL(CLOSE, features) == -1 && call(ERRNO, 0) == EBADF);
    CHECK(open_file(":semihosting-features", MODE_WRITE) == -1);
    CHECK(CALL(ISERROR, -1) && !CALL(ISERROR, 0));

    uintptr_t line[] = {(uintptr_t)buffer, sizeof buffer};
    CHECK(call(GET_CMDLINE, line) == 0 && line[1] == strlen(buffer) && strstr(buffer, " environment"));
    CHECK(CALL(TMPNAM, (uintptr_t)buffer, 7, sizeof buffer) == 0 && CALL(TMPNAM, (uintptr_t)buffer, 7, 2) == -1);

    uintptr_t heap[4];
    CALL(HEAPINFO, (uintptr_t)heap);
    CHECK(heap[0] < heap[1] && heap[3] < heap[2] && heap[2] % 8 == 0);
    CHECK(*(volatile char *)(heap[0] + 0x100000) == 0);

    uint32_t before[2], after[2];
    CHECK(call(ELAPSED, before) == 0 && call(ELAPSED, after) == 0 && after[0] > before[0]);
    CHECK(call(TICKFREQ, 0) > 0 && call(CLOCK, 0) >= 0 && call(TIME, 0) > 1700000000);
}

static void files(void) {
    char buffer[8] = "";
    int file = open_file("new", MODE_WRITE);
    CHECK(file > 0 && CALL(ISTTY, file) == 0 && CALL(WRITE, file, NAME("hello")) == 0 && CALL(CLOSE, file) == 0);
    file = open_file("new", MODE_APPEND);
    CHECK(CALL(SEEK, file, 5) == 0 && CALL(WRITE, file, NAME("!")) == 0 && CALL(FLEN, file) == 6 && CALL(CLOSE, file) == 0);
    file = open_file("new", MODE_UPDATE);
    CHECK(CALL(WRITE, file, NAME("j")) == 0 && CALL(SEEK, file, 3) == 0);
    CHECK(CALL(READ, file, (uintptr_t)buffer, 8) == 5 && !strcmp(buffer, "lo!") && CALL(CLOSE, file) == 0);
    CHECK(CALL(RENAME, NAME("new"), NAME("folder/../kept")) == 0);
    CHECK(open_file("new", MODE_READ) == -1 && call(ERRNO, 0) == ENOENT);

    for (unsigned index = 0; index < sizeof large; index++)
        large[index] = index % 251;
    file = open_file("folder/large", MODE_WRITE + 2);
    CHECK(CALL(WRITE, file, (uintptr_t)large, sizeof large) == 0 && CALL(SEEK, file, 0) == 0);
    CHECK(CALL(READ, file, (uintptr_t)copy, sizeof copy) == 0 && !memcmp(large, copy, sizeof copy));
    CHECK(CALL(CLOSE, file) == 0 && CALL(REMOVE, NAME("folder/large")) == 0 && CALL(REMOVE, NAME("folder/large")) != 0);
}

/* Writes and appends to the file called `name`, and reads it back. */
static void round_trip(const char *name) {
    char buffer[8] = "";
    int file = open_file(name, MODE_WRITE);
    CHECK(CALL(WRITE, file, NAME("ab")) == 0 && CALL(CLOSE, file) == 0);
    file = open_file(name, MODE_APPEND + 2);
    CHECK(CALL(WRITE, file, NAME("c")) == 0 && CALL(SEEK, file, 0) == 0);
    CHECK(CALL(READ, file, (uintptr_t)buffer, 8) == 5 && !strcmp(buffer, "abc") && CALL(CLOSE, file) == 0);
}

static void seek_to_append(void) {
    char buffer[8] = "";
    int file = open_file("new", MODE_WRITE);
    CHECK(CALL(WRITE, file, NAME("abc")) == 0 && CALL(CLOSE, file) == 0);
    file = open_file("new", MODE_APPEND + 2);
    CHECK(CALL(SEEK, file, 1) == 0 && CALL(WRITE, file, NAME("X")) == 0 && CALL(SEEK, file, 0) == 0);
    CHECK(CALL(READ, file, (uintptr_t)buffer, 8) == 5 && !strcmp(buffer, "aXc"));
}

/* The host has room for less than `large`. */
static void full(void) {
    for (int mode = MODE_WRITE; mode <= MODE_APPEND; mode += 4) {
        int file = open_file(mode == MODE_WRITE ? "written" : "appended", mode);
        int left = CALL(WRITE, file, (uintptr_t)large, sizeof large);
        CHECK(left > 0 && call(ERRNO, 0) == EFBIG && sizeof large - left == CALL(FLEN, file));
    }
}

static void temporary_files(void) {
    char first[L_tmpnam], second[32];
    CHECK(tmpnam(first) && CALL(TMPNAM, (uintptr_t)second, 7, sizeof second) == 0);
    round_trip(first), round_trip(second);
    CHECK(CALL(RENAME, NAME(first), NAME(second)) == 0 && remove(first) != 0 && remove(second) == 0);

    int number = 0;
    FILE *file = tmpfile();
    CHECK(file && fprintf(file, "42") == 2 && fseek(file, 0, SEEK_SET) == 0);
    CHECK(fscanf(file, "%d", &number) == 1 && number == 42);
}

/* Each limit, at its boundary. */
static void limits(void) {
    memset(large, 'n', 4097);
    CHECK(CALL(OPEN, (uintptr_t)large, MODE_READ, 4096) == -1 && call(ERRNO, 0) == EACCES);
    CHECK(CALL(OPEN, (uintptr_t)large, MODE_READ, 4097) == -1 && call(ERRNO, 0) == ENAMETOOLONG);

    int file = open_file("/tmp/t7.0", MODE_WRITE);
    CHECK(CALL(SEEK, file, 0x7fffffff) == 0 && CALL(WRITE, file, NAME("x")) == 1 && call(ERRNO, 0) == ENOSPC);
    CHECK(CALL(SEEK, file, 0x80000000) == -1 && call(ERRNO, 0) == EINVAL);
    CHECK(CALL(SEEK, file, (64 << 20) - 2) == 0 && CALL(WRITE, file, NAME("x")) == 0);
    int other = open_file("/tmp/t7.1", MODE_WRITE);
    CHECK(CALL(WRITE, other, NAME("x")) == 0 && CALL(WRITE, other, NAME("x")) == 1 && call(ERRNO, 0) == ENOSPC);

    char name[32];
    for (int number = 2; number < 256; number++) {
        sprintf(name, "/tmp/t7.%x", number);
        CHECK(CALL(CLOSE, open_file(name, MODE_WRITE)) == 0);
    }
    CHECK(open_file("/tmp/t8.0", MODE_WRITE) == -1 && call(ERRNO, 0) == ENOSPC);

    /* Handles are numbered from 1. */
    int last = 0;
    for (int handle; (handle = open_file(":tt", MODE_READ)) > 0;)
        last = handle;
    CHECK(last == 256 && call(ERRNO, 0) == EMFILE && CALL(CLOSE, last) == 0);
}

/* Every way of using `path` must fail. */
static void refused(const char *path) {
    for (int mode = 0; mode < 12; mode++)
        CHECK(open_file(path, mode) == -1 && call(ERRNO, 0) == EACCES);
    CHECK(CALL(RENAME, NAME("own"), NAME(path)) != 0 && CALL(RENAME, NAME(path), NAME("taken")) != 0);
    CHECK(CALL(REMOVE, NAME(path)) != 0);
}

static void bad_parameters(void) {
    for (int operation = 0; operation <= 0x40; operation++)
        if (operation != EXIT)
            call(operation, (void *)UNMAPPED), call(operation, (void *)-2);
    int output = open_file(":tt", MODE_WRITE), input = open_file(":tt", MODE_READ);
    CHECK(CALL(WRITE, output, (uintptr_t)large, 0xffffffff) == -1 && call(ERRNO, 0) == EFAULT);
    CHECK(CALL(READ, input, UNMAPPED, 4) == 4 && CALL(WRITE, 1000, NAME("x")) == 1);
    CHECK(CALL(OPEN, (uintptr_t)large, 0, 0xffffffff) == -1 && open_file(":tt", 12) == -1);
}

int main(int count, char **arguments) {
    const char *part = arguments[1];
    if (!strcmp(part, "console"))
        console();
    else if (!strcmp(part, "environment"))
        environment();
    else if (!strcmp(part, "files"))
        files();
    else if (!strcmp(part, "round-trip"))
        round_trip(arguments[2]);
    else if (!strcmp(part, "seek-to-append"))
        seek_to_append();
    else if (!strcmp(part, "full"))
        full();
    else if (!strcmp(part, "remove"))
        CHECK(CALL(REMOVE, NAME(arguments[2])) == 0);
    else if (!strcmp(part, "temporary"))
        temporary_files();
    else if (!strcmp(part, "limits"))
        limits();
    else if (!strcmp(part, "refused"))
        refused(arguments[2]);
    else if (!strcmp(part, "bad-parameters"))
        bad_parameters();
    else if (!strcmp(part, "system"))
        CHECK(CALL(SYSTEM, NAME(arguments[2])) == -1);
    else if (!strcmp(part, "exit"))
        call(EXIT, (void *)strtoul(arguments[2], 0, 0));
    else if (!strcmp(part, "exit-extended"))
        CALL(EXIT_EXTENDED, 0x20026, atoi(arguments[2]));
    else if (!strcmp(part, "time"))
        printf("%d\n", call(TIME, 0));
    else if (!strcmp(part, "flood"))
        for (int output = open_file(":tt", MODE_WRITE);;)
            CALL(WRITE, output, (uintptr_t)large, sizeof large);
    else
        for (int index = 1; index < count; index++)
            printf("[%s]", arguments[index]);
    return 0;
}
