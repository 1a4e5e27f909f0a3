package main

import (
	"fmt"
	"math"
)

func main() {
	counts := make(chan int)
	workers := make([]chan int, 60)
	for i := range workers {
		workers[i] = make(chan int, 128)
		go func(messages chan int) {
			count := 0
			for n := range messages {
				if math.Sin(float64(n)) > 0 {
					count++
				}
			}
			counts <- count
		}(workers[i])
	}
	for n := 100000; n > 0; n-- {
		for _, worker := range workers {
			worker <- n
		}
	}
	total := 0
	for _, worker := range workers {
		close(worker)
		total += <-counts
	}
	fmt.Println(total)
}
