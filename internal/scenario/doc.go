// Package scenario holds the tests in which several rules meet: strangers, thieves, outages
// and the host's own code. They use the public API alone.
package scenario
