package session

import (
	"crypto/hmac"
	"encoding/base64"
	"encoding/binary"
	"strings"

	"github.com/google/uuid"

	"github.com/lintel-auth/auth/internal/seal"
)

// A refresh token is "lr1_" and the base64url of user ID (16) ‖ session ID (16) ‖
// counter (8) ‖ MAC (32). The MAC covers the realm too. The store holds only the
// counter, so a copy of it yields no token, and a forged token never reaches it.
const (
	refreshPrefix = "lr1_"
	refreshBody   = 16 + 16 + 8
	refreshSize   = refreshBody + len(seal.Key{})
)

type refreshToken struct {
	userID, sessionID string
	counter           uint64
}

func (t refreshToken) encode(key *seal.Key, realm string) string {
	user, _ := uuid.Parse(t.userID) // stored IDs are UUIDs
	session, _ := uuid.Parse(t.sessionID)
	b := append(append(make([]byte, 0, refreshSize), user[:]...), session[:]...)
	b = binary.BigEndian.AppendUint64(b, t.counter)
	mac := key.MAC("refresh", realm, string(b))
	return refreshPrefix + base64.RawURLEncoding.EncodeToString(append(b, mac[:]...))
}

func parseRefreshToken(key *seal.Key, realm, raw string) (t refreshToken, ok bool) {
	text, ok := strings.CutPrefix(raw, refreshPrefix)
	if !ok || len(text) != base64.RawURLEncoding.EncodedLen(refreshSize) {
		return t, false
	}
	b, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(b) != refreshSize {
		return t, false
	}
	if mac := key.MAC("refresh", realm, string(b[:refreshBody])); !hmac.Equal(mac[:], b[refreshBody:]) {
		return t, false
	}
	return refreshToken{uuid.UUID(b[:16]).String(), uuid.UUID(b[16:32]).String(), binary.BigEndian.Uint64(b[32:])}, true
}
