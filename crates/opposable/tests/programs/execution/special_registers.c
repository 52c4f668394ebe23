/* MSR, MRS and CPS of the M profile on random values, with and without privilege. Prints a digest for each. */
#include <stdint.h>
#include <stdio.h>

#define VTOR (*(volatile uint32_t *)0xe000ed08)
enum { STATES = 1000, SVCALL = 11 };

static uint32_t seed = 1, digest;

static uint32_t next_random(void) {
    seed ^= seed << 13;
    seed ^= seed >> 17;
    seed ^= seed << 5;
    return seed % 8 ? seed : seed % 3 - 1;
}

static void note(uint32_t value) {
    digest = (digest ^ value ^ digest >> 15) * 16777619u;
}

static void regain_privilege(void) {
    __asm__ volatile("msr control, %0" : : "r"(0));
}

static void (*const vectors[64])(void) __attribute__((aligned(256))) = {[SVCALL] = regain_privilege};

/* Sets the flags and the masks at random, runs `code` on a random %[value], and notes all that it may change.
 * Code without privilege could not take the SVC with a mask set, so there they start clear. */
#define TRY(code)                                                                                        \
    for (int i = 0; i < STATES; i++) {                                                                   \
        uint32_t unprivileged = i % 4 == 0, value = next_random(), flags = next_random();                \
        uint32_t a = unprivileged ? 0 : next_random(), b = a >> 8, c = a >> 16;                          \
        __asm__ volatile("msr primask, %[a]; msr basepri, %[b]; msr faultmask, %[c]; msr psp, %[psp]\n"  \
                         "msr control, %[control]; isb; msr apsr_nzcvqg, %[flags]\n" code "\n"           \
                         "mrs %[flags], xpsr; cmp %[control], #0; it ne; svcne 0\n"                      \
                         "mrs %[a], primask; mrs %[b], basepri; mrs %[c], faultmask\n"                   \
                         "mov %[control], #0; msr basepri, %[control]; cpsie if; mrs %[control], psp"    \
                         : [value] "+&r"(value), [flags] "+&r"(flags), [a] "+&r"(a), [b] "+&r"(b),       \
                           [c] "+&r"(c), [control] "+&r"(unprivileged)                                   \
                         : [psp] "r"(next_random() & ~3)                                                 \
                         : "cc");                                                                        \
        note(value), note(flags), note(a), note(b), note(c), note(unprivileged);                         \
    }                                                                                                    \
    printf("%08lx %s\n", digest, code);                                                                  \
    digest = 0

#define IN_AND_OUT_OF_IT(mnemonic, operands) \
    TRY(mnemonic " " operands);              \
    TRY("it cs; " mnemonic "cs " operands)
#define READ(name) IN_AND_OUT_OF_IT("mrs", "%[value], " name)
#define WRITE(name) IN_AND_OUT_OF_IT("msr", name ", %[value]")

int main(void) {
    VTOR = (uint32_t)vectors;
    READ("apsr"); READ("iapsr"); READ("eapsr"); READ("xpsr"); READ("ipsr"); READ("epsr"); READ("iepsr");
    READ("psp"); READ("primask"); READ("basepri"); READ("basepri_max"); READ("faultmask"); READ("control");
    WRITE("apsr_nzcvq"); WRITE("apsr_g"); WRITE("apsr_nzcvqg"); WRITE("xpsr_nzcvq"); WRITE("ipsr"); WRITE("epsr");
    WRITE("primask"); WRITE("basepri"); WRITE("basepri_max"); WRITE("faultmask");
    TRY("bic %[value], #3; msr psp, %[value]");
    TRY("cpsid i"); TRY("cpsid f"); TRY("cpsie i"); TRY("cpsie if");
    return 0;
}
