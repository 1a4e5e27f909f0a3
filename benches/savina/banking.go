package main

import "fmt"

// A message with a payee is an order to pay, and any other is a credit.
type message struct {
	amount int
	payee  chan message
	done   chan bool
}

func main() {
	var accounts [1000]chan message
	receipts := make(chan int, 1024)
	for i := range accounts {
		accounts[i] = make(chan message, 128)
		go func(messages chan message) {
			balance, done := 0, make(chan bool, 1)
			for m := range messages {
				if m.payee == nil {
					balance += m.amount
					m.done <- true
					continue
				}
				balance -= m.amount
				m.payee <- message{m.amount, nil, done}
				<-done
				receipts <- m.amount
			}
		}(accounts[i])
	}
	go func() {
		seed := 1
		for n := 0; n < 500000; n++ {
			seed = seed * 48271 % 2147483647
			from := seed % 800
			accounts[from] <- message{seed % 1000, accounts[from+1+seed/800%(999-from)], nil}
		}
	}()
	sum := 0
	for n := 0; n < 500000; n++ {
		sum += <-receipts
	}
	fmt.Println(sum)
}
