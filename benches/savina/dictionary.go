package main

import (
	"fmt"
	"sync"
)

type request struct {
	isWrite    bool
	key, value int
	reply      chan int
}

func main() {
	requests, size := make(chan request, 128), make(chan int)
	go func() {
		dictionary := map[int]int{}
		for r := range requests {
			if r.isWrite {
				dictionary[r.key] = r.value
			}
			r.reply <- dictionary[r.key]
		}
		size <- len(dictionary)
	}()
	var clients sync.WaitGroup
	for i := 1; i <= 20; i++ {
		clients.Add(1)
		go func(seed int) {
			defer clients.Done()
			reply := make(chan int, 1)
			for n := 100000; n > 0; n-- {
				seed = seed * 48271 % 2147483647
				requests <- request{n%10 == 0, seed % 4096, n, reply}
				<-reply
			}
		}(i)
	}
	clients.Wait()
	close(requests)
	fmt.Println(<-size)
}
