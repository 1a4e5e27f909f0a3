// A key-value service: PUT /items/KEY with JSON, and GET it back.
package main

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
)

type found struct {
	Key   string `json:"key"`
	Value any    `json:"value"`
}

func main() {
	var lock sync.RWMutex
	items := map[string]any{}
	http.HandleFunc("/items/", func(writer http.ResponseWriter, request *http.Request) {
		key := strings.TrimPrefix(request.URL.Path, "/items/")
		writer.Header().Set("Content-Type", "application/json")
		if request.Method == http.MethodPut {
			var value any
			if json.NewDecoder(request.Body).Decode(&value) != nil {
				writer.WriteHeader(http.StatusBadRequest)
				return
			}
			lock.Lock()
			items[key] = value
			lock.Unlock()
			fmt.Fprint(writer, `{"stored":true}`)
			return
		}
		lock.RLock()
		value, isKnown := items[key]
		lock.RUnlock()
		if !isKnown {
			writer.WriteHeader(http.StatusNotFound)
			fmt.Fprint(writer, `{"error":"no such key"}`)
			return
		}
		text, _ := json.Marshal(found{key, value})
		writer.Write(text)
	})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	fmt.Println(listener.Addr().(*net.TCPAddr).Port)
	panic(http.Serve(listener, nil))
}
