// Package note is here for its import path. Given ./..., go test hides all that
// passing packages print, skips included, but it lists every package.
package note
