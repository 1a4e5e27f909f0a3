#include <stdio.h>

static long tak(long x, long y, long z) {
    return x <= y ? z : tak(tak(x - 1, y, z), tak(y - 1, z, x), tak(z - 1, x, y));
}

int main(void) {
    volatile long x = 32; /* So that the compiler cannot know the answer. */
    printf("%ld\n", tak(x, 22, 12));
}
