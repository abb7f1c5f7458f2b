package main

import (
	"strings"
	"testing"

	"github.com/lintel-auth/auth/internal/testkit/rig"
)

func TestOnboardingIsMounted(t *testing.T) {
	s := start(t, onMemory(t))
	bearer := s.call(201, "POST "+api+"/register", "", mira).Access
	rig.Equal(t, s.call(403, "POST "+api+"/me/onboarding/complete", bearer, "").Code, "ONBOARDING_REQUIRED")
	done := s.call(200, "POST "+api+"/me/onboarding/step", bearer, `{"step":"profile"}`)
	rig.Equal(t, strings.Contains(done.text, `"next_step":"preferences"`), true)
}
