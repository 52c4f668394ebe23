/* Uses every kind of reference that position-independent and thread-local code has. */
#ifdef NO_THREADS
#define __thread
#endif

extern __thread int external_counter;
__thread int exported_counter = 1;
static __thread int private_counter;
extern int external_value;
int exported_value = 2;
int tentative_value;
static const char *const names[] = {"zero", "one", "two"};
extern int external_function(int);
__attribute__((weak)) int optional_function(int);

static int twice(int x) { return 2 * x; }
__attribute__((visibility("hidden"))) int hidden_function(int x) { return x + private_counter++; }
int aliased(int) __attribute__((alias("hidden_function")));
__attribute__((constructor)) static void prepare(void) { tentative_value = 3; }

int (*choose(int which))(int) { return which ? twice : external_function; }

const char *describe(int x) {
    switch (x) {
    case 0: return names[external_counter];
    case 1: return names[exported_counter++];
    case 2: return "literal" + external_value;
    case 3: return names[external_function(exported_value)];
    case 4: return names[optional_function ? optional_function(x) : aliased(x)];
    default: return 0;
    }
}
