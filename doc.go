// Package auth is authentication and authorization for a Go application to link
// into its own binary.
//
//	a, err := auth.New(ctx, auth.Config{Secret: secret, Store: memory.New()})
//	if err != nil { ... }
//	defer a.Close()
//
//	mux.Handle("/api/v1/auth/", httpapi.New(a))
//	mux.Handle("GET /invoices", middleware.New(a).Require(listInvoices))
//
// Everything that the HTTP API does is a Go call too. These five come first:
//
//   - [New] checks the [Config] and starts a node.
//   - [Auth.Register] creates a user.
//   - [Auth.Login] signs them in, and returns [Tokens].
//   - [Auth.Refresh] swaps the refresh token for new tokens.
//   - [Auth.Logout] ends the session.
//
// [Auth.Account] acts as the signed-in user. [Auth.Users] and [Auth.Sessions] act with
// the authority of the host, which is your program.
// Calls take the realm and the client's address from the context: see [WithClient].
//
// Errors come from package autherr and work with errors.Is. A store that cannot
// answer gives autherr.ErrUnavailable, never a refusal.
//
// Exported names, routes, error codes and stored formats stay compatible. Structs
// gain fields, so write them with field names. Interfaces never gain methods.
package auth
