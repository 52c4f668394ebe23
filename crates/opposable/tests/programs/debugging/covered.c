/* A sample for coverage, which runs the same way on the host. */
static int classify(int value) {
    if (value < 0)
        return -1;
    if (value % 2 == 0) /* both ways */
        return 0;
    return 1;
}

int never_called(int value) {
    while (value > 100) /* never reached */
        value /= 2;
    return value;
}

static int name_length(int kind) {
    switch (kind) {
    case 0:
        return 4;
    case 1:
        return 3;
    case 2:
        return 5;
    case 7:
        return 9;
    default:
        return 0;
    }
}

int main(void) {
    int sum = 0;
    for (int value = 0; value < 7; value++) {
        sum += name_length(classify(value)); /* seven times */
        if (sum > 1000) {
            sum = 0;
            break;
        }
    }
    if (sum == 25)
        sum = 0;
    else
        sum = 1;
    return sum;
}
