package main

import "fmt"

const (
	members = 120
	pong    = -1
)

func main() {
	// A message is the number of its sender, or pong.
	var boxes [members]chan int
	for i := range boxes {
		boxes[i] = make(chan int, members+1)
		boxes[i] <- pong
	}
	seeds := make(chan int, members)
	for i := range boxes {
		go func(self, seed int) {
			left := 16000
			for from := range boxes[self] {
				switch {
				case from != pong:
					boxes[from] <- pong
				case left == 0:
					seeds <- seed
				default:
					seed = seed * 48271 % 2147483647
					left--
					boxes[seed%members] <- self
				}
			}
		}(i, i+1)
	}
	total := 0
	for range boxes {
		total += <-seeds
	}
	fmt.Println(total)
}
