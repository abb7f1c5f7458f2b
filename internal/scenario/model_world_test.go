package scenario_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/idp"
	"github.com/lintel-auth/auth/passkey"
	"github.com/lintel-auth/auth/privacy"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/social"
)

// setting is read from a seed's low bits, so any 64 seeds in a row cover every combination.
type setting struct{ verification, passwordless, mfa, limits, theft, admin bool }

func (s setting) configure(c *auth.Config) {
	c.RequireVerifiedEmail, c.Limits.NoRateLimits, c.MFA.BackupCodes = s.verification, !s.limits, 2
	on := s.passwordless
	c.Passwordless = auth.PasswordlessConfig{MagicLink: on, EmailCode: on, PhoneCode: on, SignUpByEmail: on, SignUpByPhone: on && !s.verification}
	if s.mfa {
		c.MFA.RequiredRoles = []string{"viewer"} // every shipped role inherits it
	}
}

// model is a node, the parties, and what has happened so far.
type model struct {
	*Rig
	setting
	passkeys *passkey.Passkeys
	social   *social.Social
	privacy  *privacy.Privacy
	provider *idp.Outside

	seed                          uint64
	rand                          *rand.Rand
	owner, stranger, thief, staff *party

	// address is the owner's, and moves only when they move it. account is the last one that
	// was verified there.
	address, account string
	// wanted holds the accounts that the owner tried to sign up for.
	wanted map[string]bool
	// emailChanges holds the newest link that each session asked for.
	emailChanges map[string]string
	// users and live (by session) are as the host saw them after the last step.
	users []*auth.User
	live  map[string]*auth.User

	delivered, serial int
	// excused says that a theft or an administrator has had a part in the history.
	excused         bool
	depth           int
	history, worked []string
	fault           string
}

func newModel(t *testing.T, seed uint64) *model {
	bit := func(i int) bool { return seed>>i&1 == 1 }
	m := &model{seed: seed, setting: setting{bit(0), bit(1), bit(2), bit(3), bit(4), bit(5)}}
	m.address, m.wanted, m.emailChanges = Email, map[string]bool{}, map[string]string{}
	m.Rig = New(t, Memory(), Messaging, m.configure)
	m.provider = idp.Start(t, m.Clock)
	c := social.Config{Transport: m.provider}
	for _, name := range []string{"trusted", "loose"} {
		m.provider.OIDC(issuerOf(name), nil)
		p := social.OIDC(name, issuerOf(name), idp.ClientID, idp.ClientSecret)
		p.Label, p.Trusted = name, name == "trusted"
		c.Providers = append(c.Providers, p)
	}
	m.social, m.passkeys, m.privacy = Must(social.New(m.Auth, c)), Must(passkey.New(m.Auth, passkey.Config{})), Must(privacy.New(m.Auth, privacy.Config{}))
	m.owner, m.stranger = m.newParty("owner", 1, Email, otherEmail), m.newParty("stranger", 2, "stranger@example.test")
	m.thief, m.staff = m.newParty("thief", 3, "thief@example.test"), m.newParty("administrator", 4)
	m.rand = rand.New(rand.NewPCG(seed, 0))
	return m
}

func issuerOf(provider string) string { return "https://" + provider + ".example.test" }

func (m *model) chance(percent int) bool { return m.rand.IntN(100) < percent }

func oneOf[T any](m *model, all ...T) T { return all[m.rand.IntN(len(all))] }

// takeTurn has dice of its own, so that a history can lose a turn and keep the others.
func (m *model) takeTurn(turn uint64) {
	m.rand = rand.New(rand.NewPCG(m.seed, turn))
	p := oneOf(m, m.owner, m.owner, m.stranger)
	if m.theft && len(m.owner.tokens) > 0 && m.chance(45) {
		p = m.thief
	} else if m.admin && m.account != "" && m.chance(10) {
		p, m.excused = m.staff, true
	}
	p.resume()
	for {
		if move := oneOf(m, moves...); m.rand.IntN(10) < move.weight && move.open(p) {
			_ = p.do(move.name, func() error { return move.play(p) })
			return
		}
	}
}

// do takes one step, writes it down, and checks what must hold after every step.
func (p *party) do(name string, step func() error) error {
	m, line := p.model, len(p.history)
	m.history = append(m.history, fmt.Sprintf("%s %s%s %s", m.Clock.Now().Format("Jan 2 15:04:05"), strings.Repeat("  ", m.depth), p.name, name))
	m.depth++
	err := step()
	m.depth--
	if err == nil {
		m.worked = append(m.worked, name)
	} else if refusal, ok := errors.AsType[*autherr.Error](err); ok {
		m.history[line] += ": " + refusal.Code
		insist(refusal.Status < 500 || errors.Is(err, autherr.ErrNotEnabled), "the node failed: %v", err)
	} else {
		m.history[line] += ": " + err.Error()
	}
	m.deliver()
	m.checkSessions()
	return err
}

// note adds a detail to the newest line of the history.
func (m *model) note(detail any) { m.history[len(m.history)-1] += fmt.Sprintf(" (%v)", detail) }

func (m *model) look() {
	m.users, m.live = Must(m.Users().List(m.Ctx, auth.Page{})).Users, map[string]*auth.User{}
	for _, u := range m.users {
		for _, s := range Must(m.Sessions().List(m.Ctx, u.ID, auth.Page{})).Sessions {
			m.live[s.ID] = u
		}
	}
	if u := m.at(m.address); u != nil && u.EmailVerified {
		m.account = u.ID
	}
}

func (m *model) find(match func(*auth.User) bool) *auth.User {
	if i := slices.IndexFunc(m.users, match); i >= 0 {
		return m.users[i]
	}
	return nil
}

func (m *model) at(email string) *auth.User {
	return m.find(func(u *auth.User) bool { return u.Email == email })
}

// deliver hands each new message to the party whose mailbox or phone it went to.
func (m *model) deliver() {
	m.Mail("", "") // waits for the queue
	m.look()
	for _, message := range m.Inbox.Messages()[m.delivered:] {
		m.delivered++
		for _, p := range []*party{m.owner, m.stranger, m.thief} {
			if message.To == p.phone || slices.Contains(p.mailboxes, message.To) {
				p.receive(message)
			}
		}
	}
}

func tokenOf(message sender.Message) string {
	return Must(url.Parse(message.Link)).Query().Get("token")
}
