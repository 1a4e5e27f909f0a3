// A key-value service over lines: "set KEY VALUE" and "get KEY".
package main

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"sync"
)

var (
	lock  sync.RWMutex
	items = map[string]string{}
)

func answer(words []string) string {
	if words[0] == "set" {
		lock.Lock()
		defer lock.Unlock()
		items[words[1]] = words[2]
		return "ok"
	}
	lock.RLock()
	defer lock.RUnlock()
	if value, isKnown := items[words[1]]; isKnown {
		return value
	}
	return "none"
}

func session(socket net.Conn) {
	defer socket.Close()
	for lines := bufio.NewScanner(socket); lines.Scan(); {
		socket.Write([]byte(answer(strings.Split(lines.Text(), " ")) + "\n"))
	}
}

func main() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	fmt.Println(listener.Addr().(*net.TCPAddr).Port)
	for {
		if socket, err := listener.Accept(); err == nil {
			go session(socket)
		}
	}
}
