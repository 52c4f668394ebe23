/* What a Cortex-M0 does in library calls: floating point, division and 64-bit arithmetic. */
#include "workload.h"

static float filter_sensor(void) {
    float estimate = 0, variance = 1;
    for (int i = 0; i < 200; i++) {
        float reading = (int)(next_random() % 4096) * 0.0008f, gain = variance / (variance + 0.3f);
        estimate += gain * (reading - estimate);
        variance = (1 - gain) * variance + 0.02f;
    }
    return estimate;
}

static double cube_root(double x) {
    double root = 1 + x / 1000;
    for (int i = 0; i < 20; i++) root = (2 * root + x / (root * root)) / 3;
    return root;
}

static uint64_t power_modulo(uint64_t base, uint32_t exponent, uint32_t modulus) {
    uint64_t result = 1;
    for (; exponent; exponent >>= 1) {
        if (exponent & 1) result = result * base % modulus;
        base = base * base % modulus;
    }
    return result;
}

int main(void) {
    uint32_t sum = 0;
    for (int round = 0; round < AMOUNT(1000, 20); round++) {
        float estimate = filter_sensor();
        double root = cube_root(next_random() % 100000);
        uint64_t power = next_random();
        for (int i = 0; i < 3; i++) power = power_modulo(power, next_random(), 4294967291u);
        sum = checksum(checksum(sum, &estimate, sizeof estimate), &root, sizeof root);
        sum = checksum(sum, &power, sizeof power);
    }
    printf("softfloat %08lx\n", (unsigned long)sum);
    return 0;
}
