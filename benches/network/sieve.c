#include <stdio.h>

enum { MOST = 50000 };

/* Each number is divided by every prime so far until one goes, as the filters do it. */
int main(void) {
    static long primes[MOST];
    long count = 0;
    for (long number = 2; number <= MOST; number++) {
        long passed = 0;
        while (passed < count && number % primes[passed] != 0) passed++;
        if (passed == count) primes[count++] = number;
    }
    printf("%ld\n", count);
}
