#include <stdio.h>

enum { SIZE = 12 };

static int is_safe(const int *queens, int placed, int column) {
    for (int distance = 1; distance <= placed; distance++) {
        int other = queens[placed - distance];
        if (other == column || other + distance == column || other - distance == column) return 0;
    }
    return 1;
}

static long place(int *queens, int placed) {
    if (placed == SIZE) return 1;
    long count = 0;
    for (int column = SIZE; column > 0; column--) {
        if (is_safe(queens, placed, column)) {
            queens[placed] = column;
            count += place(queens, placed + 1);
        }
    }
    return count;
}

int main(void) {
    int queens[SIZE];
    printf("%ld\n", place(queens, 0));
}
