package main

import "fmt"

const closed = -1

type visit struct {
	colour int
	reply  chan int
}

func main() {
	mall, counts := make(chan visit, 128), make(chan int)
	go func() {
		for left := 1000000; left > 0; left-- {
			first, second := <-mall, <-mall
			first.reply <- second.colour
			second.reply <- first.colour
		}
		for late := range mall {
			late.reply <- closed
		}
	}()
	for n := 1; n <= 100; n++ {
		go func(colour int) {
			reply := make(chan int, 1)
			for meetings := 0; ; meetings++ {
				mall <- visit{colour, reply}
				other := <-reply
				if other == closed {
					counts <- meetings
					return
				}
				colour = (6 - colour - other) % 3
			}
		}(n % 3)
	}
	total := 0
	for n := 0; n < 100; n++ {
		total += <-counts
	}
	fmt.Println(total)
}
