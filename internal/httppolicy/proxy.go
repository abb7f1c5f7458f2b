package httppolicy

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/realclientip/realclientip-go"
)

// Proxies are the peers whose forwarding headers are believed.
type Proxies struct {
	ranges   []net.IPNet
	strategy realclientip.Strategy
	rfc7239  bool // the proxies write the Forwarded header
}

// NewProxies reads addresses and CIDR ranges. header is where the proxies put the
// client's address.
func NewProxies(trusted []string, header string) (p Proxies, err error) {
	var errs []error
	for _, s := range trusted {
		ranges, err := realclientip.AddressesAndRangesToIPNets(s)
		if err != nil {
			errs = append(errs, fmt.Errorf("%q is not an IP address or a CIDR range", s))
		}
		p.ranges = append(p.ranges, ranges...)
	}
	p.rfc7239 = strings.EqualFold(header, "Forwarded")
	switch http.CanonicalHeaderKey(header) {
	case "X-Forwarded-For", "Forwarded":
		p.strategy, err = realclientip.NewRightmostTrustedRangeStrategy(header, p.ranges)
	default:
		p.strategy, err = realclientip.NewSingleIPHeaderStrategy(header)
	}
	return p, errors.Join(append(errs, err)...)
}

// peer returns who connected, and whether that is a trusted proxy. A peer without
// an address came over a Unix socket, so it is on this machine.
func (p Proxies) peer(r *http.Request) (ip netip.Addr, trusted bool) {
	host, _, err := net.SplitHostPort(r.RemoteAddr)
	if err != nil {
		host = r.RemoteAddr
	}
	if ip, err = netip.ParseAddr(host); err != nil {
		return ip, len(p.ranges) > 0
	}
	return ip, slices.ContainsFunc(p.ranges, func(n net.IPNet) bool { return n.Contains(ip.AsSlice()) })
}

// ClientIP returns the nearest address that is not a trusted proxy's.
func (p Proxies) ClientIP(r *http.Request) netip.Addr {
	peer, trusted := p.peer(r)
	if trusted {
		if ip, err := netip.ParseAddr(p.strategy.ClientIP(r.Header, r.RemoteAddr)); err == nil {
			return ip
		}
	}
	return peer
}

// HTTPS reports whether the client's own connection was encrypted.
func (p Proxies) HTTPS(r *http.Request) bool {
	if _, trusted := p.peer(r); trusted {
		if proto := forwardedProto(r.Header, p.rfc7239); proto != "" {
			return strings.EqualFold(proto, "https")
		}
	}
	return r.TLS != nil
}

// forwardedProto returns the scheme that the first proxy saw, or "".
func forwardedProto(h http.Header, rfc7239 bool) string {
	if rfc7239 {
		first, _, _ := strings.Cut(h.Get("Forwarded"), ",")
		for pair := range strings.SplitSeq(first, ";") {
			if name, value, _ := strings.Cut(strings.TrimSpace(pair), "="); strings.EqualFold(name, "proto") {
				return strings.Trim(value, `"`)
			}
		}
	}
	first, _, _ := strings.Cut(h.Get("X-Forwarded-Proto"), ",")
	return strings.TrimSpace(first)
}
