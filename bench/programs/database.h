/* SQLite with no operating system, and a checksum of all that a script returns. */
#include "sqlite3.h"
#include "workload.h"

static int no_randomness(sqlite3_vfs *vfs, int size, char *out) { memset(out, 0, size); return size; }
static sqlite3_vfs no_files = {.iVersion = 1, .mxPathname = 64, .zName = "none", .xRandomness = no_randomness};
int sqlite3_os_init(void) { return sqlite3_vfs_register(&no_files, 1); }
int sqlite3_os_end(void) { return SQLITE_OK; }

static int add_row(void *sum, int columns, char **values, char **names) {
    for (int i = 0; i < columns; i++)
        if (values[i]) *(uint32_t *)sum = checksum(*(uint32_t *)sum, values[i], strlen(values[i]));
    return 0;
}

static int run_script(const char *name, const char *script, int rounds) {
    sqlite3 *db;
    uint32_t sum = 0;
    if (sqlite3_open(":memory:", &db)) return 1;
    for (int round = 0; round < rounds; round++)
        if (sqlite3_exec(db, script, add_row, &sum, NULL)) return puts(sqlite3_errmsg(db)), 2;
    printf("%s %08lx\n", name, (unsigned long)sum);
    return 0;
}
