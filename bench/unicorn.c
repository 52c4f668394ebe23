/* unicorn SCENARIO CODE FUNCTION AMOUNT: Unicorn's side of bench/library.py, from native code.
 * crates/opposable/benches/library.rs is ours. Both print the seconds taken, and a result. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unicorn/unicorn.h>

enum { CODE = 0x1000, CODE_SIZE = 0x1000, RETURN = CODE + CODE_SIZE - 2, RAM = 0x20000000, RAM_SIZE = 0x2000 };

static char code[CODE_SIZE];

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static uc_engine *create(void) {
    uc_engine *uc;
    uint32_t sp = RAM + RAM_SIZE;
    uc_open(UC_ARCH_ARM, UC_MODE_THUMB, &uc);
    uc_ctl_set_cpu_model(uc, UC_CPU_ARM_CORTEX_M4);
    uc_mem_map(uc, CODE, CODE_SIZE, UC_PROT_READ | UC_PROT_EXEC);
    uc_mem_map(uc, RAM, RAM_SIZE, UC_PROT_READ | UC_PROT_WRITE);
    uc_mem_write(uc, CODE, code, CODE_SIZE);
    uc_reg_write(uc, UC_ARM_REG_SP, &sp);
    return uc;
}

static uint32_t call(uc_engine *uc, uint32_t function, uint32_t r0) {
    uint32_t lr = RETURN | 1;
    uc_reg_write(uc, UC_ARM_REG_R0, &r0);
    uc_reg_write(uc, UC_ARM_REG_LR, &lr);
    if (uc_emu_start(uc, function | 1, RETURN, 0, 0) != UC_ERR_OK) abort();
    uc_reg_read(uc, UC_ARM_REG_R0, &r0);
    return r0;
}

static void count(uc_engine *uc, uint64_t address, uint32_t size, void *calls) { ++*(uint64_t *)calls; }

int main(int argc, char **argv) {
    FILE *file = argc == 5 ? fopen(argv[2], "rb") : NULL;
    if (!file || !fread(code, 1, CODE_SIZE, file)) return fputs("bench/library.py runs this\n", stderr), 2;
    const char *scenario = argv[1];
    uint32_t function = atol(argv[3]), amount = atol(argv[4]), result = 0;
    uc_engine *uc = create();
    double start = now();

    if (!strcmp(scenario, "create")) {
        for (uint32_t input = 0; input < amount; input++) {
            uc_engine *fresh = create();
            result += call(fresh, function, input);
            uc_close(fresh);
        }
    } else if (!strcmp(scenario, "restore")) {
        static char ram[RAM_SIZE];
        uc_context *context;
        uc_context_alloc(uc, &context);
        uc_context_save(uc, context);
        for (uint32_t input = 0; input < amount; input++) {
            uc_context_restore(uc, context);
            uc_mem_write(uc, RAM, ram, RAM_SIZE);
            result += call(uc, function, input);
        }
    } else {
        uc_hook hook;
        uint64_t calls = 0;
        uc_hook_add(uc, &hook, strcmp(scenario, "block") ? UC_HOOK_CODE : UC_HOOK_BLOCK, count, &calls, 1, 0);
        result = call(uc, function, amount);
    }
    printf("%f %u\n", now() - start, result);
}
