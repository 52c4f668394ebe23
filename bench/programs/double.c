/* Double precision: an n-body simulation, and Gaussian elimination with pivoting. */
#include <math.h>
#include "workload.h"

enum { BODIES = 16, ORDER = 48 };
static struct { double position[3], velocity[3], mass; } bodies[BODIES];
static double matrix[ORDER][ORDER];

static double uniform(void) {
    return (int32_t)next_random() / 2147483648.0;
}

static void advance(double step) {
    for (int i = 0; i < BODIES; i++) {
        for (int j = i + 1; j < BODIES; j++) {
            double apart[3], square = 0.01;
            for (int k = 0; k < 3; k++) {
                apart[k] = bodies[i].position[k] - bodies[j].position[k];
                square += apart[k] * apart[k];
            }
            double pull = step / (square * sqrt(square));
            for (int k = 0; k < 3; k++) {
                bodies[i].velocity[k] -= apart[k] * bodies[j].mass * pull;
                bodies[j].velocity[k] += apart[k] * bodies[i].mass * pull;
            }
        }
        for (int k = 0; k < 3; k++) bodies[i].position[k] += step * bodies[i].velocity[k];
    }
}

static double determinant(void) {
    double result = 1;
    for (int column = 0; column < ORDER; column++) {
        int pivot = column;
        for (int row = column + 1; row < ORDER; row++)
            if (fabs(matrix[row][column]) > fabs(matrix[pivot][column])) pivot = row;
        for (int k = column; k < ORDER; k++) {
            double held = matrix[column][k];
            matrix[column][k] = matrix[pivot][k];
            matrix[pivot][k] = held;
        }
        result *= pivot == column ? matrix[column][column] : -matrix[column][column];
        for (int row = column + 1; row < ORDER; row++) {
            double factor = matrix[row][column] / matrix[column][column];
            for (int k = column; k < ORDER; k++) matrix[row][k] -= factor * matrix[column][k];
        }
    }
    return result;
}

int main(void) {
    uint32_t sum = 0;
    for (int i = 0; i < BODIES; i++) {
        bodies[i].mass = 1.5 + uniform();
        for (int k = 0; k < 3; k++) bodies[i].position[k] = uniform();
    }
    for (int round = 0; round < AMOUNT(400, 4); round++) {
        for (int step = 0; step < 25; step++) advance(0.001);
        for (int i = 0; i < ORDER * ORDER; i++) matrix[i / ORDER][i % ORDER] = uniform();
        double value = determinant();
        sum = checksum(checksum(sum, &value, sizeof value), bodies, sizeof bodies);
    }
    printf("double %08lx\n", (unsigned long)sum);
    return 0;
}
