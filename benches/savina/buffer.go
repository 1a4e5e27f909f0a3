package main

import (
	"fmt"
	"sync"
)

// A channel is itself a bounded buffer, so there is no manager.
func main() {
	buffer, sums := make(chan int, 50), make(chan int)
	var producers sync.WaitGroup
	for i := 0; i < 40; i++ {
		producers.Add(1)
		go func() {
			defer producers.Done()
			for n := 25000; n > 0; n-- {
				buffer <- n
			}
		}()
		go func() {
			sum := 0
			for item := range buffer {
				sum += item
			}
			sums <- sum
		}()
	}
	producers.Wait()
	close(buffer)
	total := 0
	for i := 0; i < 40; i++ {
		total += <-sums
	}
	fmt.Println(total)
}
