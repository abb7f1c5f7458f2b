package pages_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

func TestEveryPrivatePageLeadsToSignOut(t *testing.T) {
	b := start(t, with(teams, optionalConsents, providers, passkeys)).member(Email)
	for _, path := range privatePaths() {
		found := false
		for _, n := range all(b.open("/auth"+path).doc, "a", "form") {
			found = found || strings.HasPrefix(attr(n, "href")+attr(n, "action"), "/auth/sign-out")
		}
		if !found {
			t.Errorf("%s has no way to sign out", path)
		}
	}
}

func TestPasswordFieldsAreMaskedAndOpenToPasswordManagers(t *testing.T) {
	s := start(t, setup{})
	member, stranger := s.member(Email), s.browser()
	for path, b := range map[string]*browser{
		"/sign-in": stranger, "/sign-up": stranger, "/reset-password?token=x": stranger,
		"/reauthenticate": member, "/account/password": member, "/account/delete": member,
	} {
		fields := 0
		for _, n := range all(b.open("/auth"+path).lacks("onpaste").doc, "input") {
			if strings.Contains(attr(n, "name"), "password") {
				fields++
				Equal(t, attr(n, "type")+attr(n, "maxlength"), "password")
				Equal(t, slices.Contains([]string{"current-password", "new-password"}, attr(n, "autocomplete")), true)
			}
		}
		if fields == 0 {
			t.Errorf("%s has no password field", path)
		}
	}
}

func TestSentCodesComeWithAWarningAndEmailCanBeLeftOut(t *testing.T) {
	s := start(t, setup{option: func(c *auth.Config) { c.MFA.NoEmailCodes = true }})
	s.member(Email).open("/auth/two-step/code").sees("takes over your number", "SMS").lacks(`value="email"`)
}
