package endpoint

import "reflect"

// Redirect makes a route that a browser navigates to. fn reads the request, which In
// only describes, and writes the whole reply.
func Redirect[In any](method, path string, status int, fn func(*Call)) Route {
	return Route{
		Method: method, Path: path, Access: Public, Status: status, In: reflect.TypeFor[In](), Out: reflect.TypeFor[None](),
		serve: func(c *Call) error {
			fn(c)
			return nil
		},
	}
}
