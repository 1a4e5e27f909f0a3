package main

import "fmt"

// A message with no channel gives the forks back.
type message struct {
	forks int
	reply chan bool
}

func main() {
	waiter, meals := make(chan message, 128), make(chan int)
	go func() {
		taken := 0
		for m := range waiter {
			if m.reply == nil {
				taken ^= m.forks
				continue
			}
			areFree := taken&m.forks == 0
			if areFree {
				taken |= m.forks
			}
			m.reply <- areFree
		}
	}()
	for n := 0; n < 20; n++ {
		go func(forks int) {
			reply, eaten := make(chan bool, 1), 0
			for eaten < 50000 {
				waiter <- message{forks, reply}
				if <-reply {
					eaten++
					waiter <- message{forks, nil}
				}
			}
			meals <- eaten
		}(1<<n | 1<<((n+1)%20))
	}
	total := 0
	for n := 0; n < 20; n++ {
		total += <-meals
	}
	fmt.Println(total)
}
