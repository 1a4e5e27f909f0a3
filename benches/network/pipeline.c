#include <stdio.h>

static long stage(long x, long factor) { return (x * factor + 1) % 1000003; }

int main(void) {
    long sum = 0;
    for (long n = 10000000; n > 0; n--) sum += stage(stage(stage(n, 3), 5), 7);
    printf("%ld\n", sum);
}
