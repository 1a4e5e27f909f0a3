package main

import "fmt"

func stage(bit int, in, out chan int) {
	var held []int
	for x := range in {
		if x&bit == 0 {
			out <- x
		} else {
			held = append(held, x)
		}
	}
	for _, x := range held {
		out <- x
	}
	close(out)
}

func main() {
	numbers := make(chan int, 1024)
	last := numbers
	for place := 0; place < 31; place++ {
		out := make(chan int, 1024)
		go stage(1<<place, last, out)
		last = out
	}
	go func() {
		seed := 1
		for n := 0; n < 300000; n++ {
			seed = seed * 48271 % 2147483647
			numbers <- seed
		}
		close(numbers)
	}()
	sum := 0
	for x := range last {
		sum = (sum*31 + x) % 1000003
	}
	fmt.Println(sum)
}
