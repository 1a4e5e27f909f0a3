package main

import "fmt"

func main() {
	pings := make(chan chan int, 1)
	go func() {
		seen := 0
		for reply := range pings {
			seen++
			reply <- seen
		}
	}()
	reply, last := make(chan int, 1), 0
	for n := 0; n < 2000000; n++ {
		pings <- reply
		last = <-reply
	}
	fmt.Println(last)
}
