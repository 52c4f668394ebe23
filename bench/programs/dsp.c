/* CMSIS-DSP's fixed-point kernels: packed SIMD, dual multiplies and saturation. */
#include "arm_const_structs.h"
#include "arm_math.h"
#include "workload.h"

enum { BLOCK = 512, TAPS = 32, STAGES = 2, ORDER = 16 };
static q15_t input[BLOCK], filtered[BLOCK], shaped[BLOCK], magnitudes[BLOCK / 2];
static q15_t taps[TAPS], fir_state[BLOCK + TAPS], biquad_state[4 * STAGES];
static const q15_t biquad[6 * STAGES] = {1106, 0, 2212, 1106, 18727, -6767, 9000, 0, -4000, 900, 12000, -5000};
static q15_t product[ORDER * ORDER], scratch[ORDER * ORDER];
static q7_t bytes[BLOCK], convolved[BLOCK + TAPS];
static q31_t wide[BLOCK];

int main(void) {
    arm_fir_instance_q15 fir;
    arm_biquad_casd_df1_inst_q15 cascade;
    arm_matrix_instance_q15 left = {ORDER, ORDER, filtered}, right = {ORDER, ORDER, shaped};
    arm_matrix_instance_q15 result = {ORDER, ORDER, product};
    for (int t = 0; t < TAPS; t++) taps[t] = (int)(next_random() % 8192) - 4096;
    arm_fir_init_q15(&fir, TAPS, taps, fir_state, BLOCK);
    arm_biquad_cascade_df1_init_q15(&cascade, STAGES, biquad, biquad_state, 1);

    uint32_t sum = 0;
    for (int round = 0; round < AMOUNT(2500, 20); round++) {
        for (int i = 0; i < BLOCK; i++) input[i] = next_random();
        arm_fir_q15(&fir, input, filtered, BLOCK);
        arm_biquad_cascade_df1_q15(&cascade, filtered, shaped, BLOCK);
        arm_mat_mult_q15(&left, &right, &result, scratch);
        arm_add_q15(input, shaped, shaped, BLOCK);
        arm_q15_to_q7(shaped, bytes, BLOCK);
        arm_add_q7(bytes, bytes, bytes, BLOCK);
        arm_conv_q7(bytes, BLOCK - TAPS, bytes + BLOCK - TAPS, TAPS / 2, convolved);
        arm_q15_to_q31(shaped, wide, BLOCK);
        arm_offset_q31(wide, 1 << 29, wide, BLOCK);
        arm_cfft_q15(&arm_cfft_sR_q15_len256, shaped, 0, 1);
        arm_cmplx_mag_squared_q15(shaped, magnitudes, BLOCK / 2);

        q63_t totals[3];
        arm_dot_prod_q15(magnitudes, product, ORDER * ORDER, &totals[0]);
        arm_power_q31(wide, BLOCK, &totals[1]);
        q31_t correlation;
        arm_dot_prod_q7(bytes, convolved, BLOCK, &correlation);
        totals[2] = correlation;
        sum = checksum(sum, totals, sizeof totals);
    }
    printf("dsp %08lx\n", (unsigned long)sum);
    return 0;
}
