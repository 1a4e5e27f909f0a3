package main

import "fmt"

// Each part is a new slice, as a message would be. A short one is not worth a goroutine.
func quicksort(xs []int) []int {
	if len(xs) < 2 {
		return xs
	}
	var less, more []int
	for _, x := range xs[1:] {
		if x < xs[0] {
			less = append(less, x)
		} else {
			more = append(more, x)
		}
	}
	if len(xs) < 2048 {
		return append(append(quicksort(less), xs[0]), quicksort(more)...)
	}
	first := make(chan []int, 1)
	go func() { first <- quicksort(less) }()
	later := quicksort(more)
	return append(append(<-first, xs[0]), later...)
}

func main() {
	numbers, seed := make([]int, 1000000), 1
	for i := range numbers {
		seed = seed * 48271 % 2147483647
		numbers[i] = seed
	}
	sum := 0
	for _, x := range quicksort(numbers) {
		sum = (sum*31 + x) % 1000003
	}
	fmt.Println(sum)
}
