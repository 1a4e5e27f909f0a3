package main

import (
	"fmt"
	"math"
)

func curve(x float64) float64 { return math.Sin(x*x) / (x + 1) * math.Sqrt(1+x) }

func main() {
	areas := make(chan float64)
	for n := 0; n < 100; n++ {
		go func(first int) {
			sum := 0.0
			for i := first; i < first+100000; i++ {
				x := 1 + float64(i)*4e-7
				sum += (curve(x) + curve(x+4e-7)) * 2e-7
			}
			areas <- sum
		}(n * 100000)
	}
	total := 0.0
	for n := 0; n < 100; n++ {
		total += <-areas
	}
	fmt.Printf("%.4f\n", total)
}
