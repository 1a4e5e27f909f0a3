package main

import "fmt"

// A message with no channel is an increment.
type message struct{ total chan int }

func main() {
	messages := make(chan message, 1024)
	go func() {
		count := 0
		for m := range messages {
			if m.total == nil {
				count++
			} else {
				m.total <- count
			}
		}
	}()
	for n := 0; n < 10000000; n++ {
		messages <- message{}
	}
	total := make(chan int)
	messages <- message{total}
	fmt.Println(<-total)
}
