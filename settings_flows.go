package auth

import (
	"cmp"
	"regexp"
	"slices"
	"time"

	"github.com/lintel-auth/auth/internal/outbox"
	"github.com/lintel-auth/auth/internal/web"
)

func (s *settings) checkMessages(m *mistakes) {
	c := &s.Messages
	if base, err := web.ParseBaseURL(s.BaseURL); err == nil {
		c.AppName = cmp.Or(c.AppName, base.Hostname())
	}
	c.AppName = cmp.Or(c.AppName, "Lintel")
	if c.Link == nil {
		if c.Email != nil && s.BaseURL == "" {
			m.add("BaseURL", "is needed for the links in mail, unless Messages.Link is set")
		}
		c.Link = func(l MessageLink) string { return s.BaseURL + "/auth/" + l.Kind + "?token=" + l.Token }
	}
	var err error
	s.outbox, err = outbox.New(outbox.Config{
		AppName: c.AppName, Email: c.Email, SMS: c.SMS, WhatsApp: c.WhatsApp,
		Templates: c.Templates, DefaultLocale: c.DefaultLocale, QueueSize: c.QueueSize, Log: s.Logger,
	})
	m.wrap("Messages", err)
}

func (s *settings) checkPasswordless(m *mistakes) {
	p, mail, text := s.Passwordless, s.Messages.Email != nil, s.Messages.SMS != nil || s.Messages.WhatsApp != nil
	for _, need := range []struct {
		field     string
		set, have bool
		what      string
	}{
		{"RequireVerifiedEmail", s.RequireVerifiedEmail, mail, "Messages.Email"},
		{"Passwordless.MagicLink", p.MagicLink, mail, "Messages.Email"},
		{"Passwordless.EmailCode", p.EmailCode, mail, "Messages.Email"},
		{"Passwordless.PhoneCode", p.PhoneCode, text, "Messages.SMS or Messages.WhatsApp"},
		{"Passwordless.SignUpByEmail", p.SignUpByEmail, p.MagicLink || p.EmailCode, "MagicLink or EmailCode"},
		{"Passwordless.SignUpByPhone", p.SignUpByPhone, p.PhoneCode, "PhoneCode"},
		{"Phone.RequireProof", s.Phone.RequireProof, text, "Messages.SMS or Messages.WhatsApp"},
	} {
		if need.set && !need.have {
			m.add(need.field, "needs %s", need.what)
		}
	}
	s.Phone.AllowedPrefixes = slices.Clone(s.Phone.AllowedPrefixes)
	valid := regexp.MustCompile(`^\+[1-9][0-9]*$`)
	for _, prefix := range s.Phone.AllowedPrefixes {
		if !valid.MatchString(prefix) {
			m.add("Phone.AllowedPrefixes", `%q is not a prefix such as "+62"`, prefix)
		}
	}
}

func (s *settings) checkCodes(m *mistakes) {
	c := &s.Codes
	if c.Digits = cmp.Or(c.Digits, 6); c.Digits < 6 || c.Digits > 10 {
		m.add("Codes.Digits", "must be from 6 to 10, not %d", c.Digits)
	}
	seconds(m, "Codes.Code", &c.Code, 5*time.Minute)
	seconds(m, "Codes.PhoneProof", &c.PhoneProof, 30*time.Minute)
	seconds(m, "Codes.Verification", &c.Verification, day)
	seconds(m, "Codes.Reset", &c.Reset, time.Hour)
	seconds(m, "Codes.MagicLink", &c.MagicLink, 15*time.Minute)

	f := &s.MFA
	f.Issuer, f.RequiredRoles = cmp.Or(f.Issuer, s.Messages.AppName), slices.Clone(f.RequiredRoles)
	f.RequiredTenantRoles = slices.Clone(f.RequiredTenantRoles)
	m.wrap("MFA.TOTP", f.TOTP.Validate())
	if f.BackupCodes = cmp.Or(f.BackupCodes, 10); f.BackupCodes < 1 || f.BackupCodes > 50 {
		m.add("MFA.BackupCodes", "must be from 1 to 50, not %d", f.BackupCodes)
	}
	seconds(m, "MFA.Step", &f.Step, 5*time.Minute)
}
