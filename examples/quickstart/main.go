// Quickstart is the README's program: the ready-made pages, the JSON API and a guarded route for each.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/httpapi"
	"github.com/lintel-auth/auth/middleware"
	"github.com/lintel-auth/auth/pages"
	"github.com/lintel-auth/auth/store/memory"
)

func main() {
	a, err := auth.New(context.Background(), auth.Config{Secret: []byte(os.Getenv("AUTH_SECRET")), Store: memory.New()})
	if err != nil {
		log.Fatal(err)
	}
	defer a.Close()
	ui, err := pages.New(a, pages.Config{Name: "Acme"})
	if err != nil {
		log.Fatal(err)
	}

	hello := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(w, "hello,", middleware.Claims(r.Context()).Subject)
	})
	http.Handle("/auth/", ui)                                   // sign-up, sign-in and account pages
	http.Handle("GET /{$}", ui.Guard().Require(hello))          // sends a stranger to the sign-in page
	http.Handle("/api/v1/auth/", httpapi.New(a))                // the JSON API
	http.Handle("GET /hello", middleware.New(a).Require(hello)) // answers a stranger with 401

	server := http.Server{Addr: "127.0.0.1:8080", ReadTimeout: 10 * time.Second}
	log.Print(server.ListenAndServe())
}
