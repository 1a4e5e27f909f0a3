package main

import "fmt"

func fib(n int, parent chan int) {
	if n <= 2 {
		parent <- 1
		return
	}
	children := make(chan int, 2)
	go fib(n-1, children)
	go fib(n-2, children)
	parent <- <-children + <-children
}

func main() {
	result := make(chan int)
	go fib(25, result)
	fmt.Println(<-result)
}
