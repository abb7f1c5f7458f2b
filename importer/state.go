package importer

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/lintel-auth/auth/internal/tabular"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/mfa"
)

func (c *conversion) readState(u *vault.User) {
	u.EmailVerified = u.Email != "" && c.flag(fEmailVerified, !c.time(fEmailProvedAt).IsZero())
	u.PhoneVerified = u.Phone != "" && c.flag(fPhoneVerified, !c.time(fPhoneProvedAt).IsZero())
	u.Disabled = c.says(fActive, false) || c.says(fDisabled, true) || !c.time(fDisabledAt).IsZero() || c.time(fBannedUntil).After(c.core.Now())
	switch status := strings.ToLower(c.typed(fStatus)); status {
	case "", "active", "enabled", "confirmed":
	case "inactive", "disabled", "blocked", "banned", "suspended", "deactivated", "locked", "deleted":
		u.Disabled = true
	default:
		c.refuse(fStatus, fmt.Errorf(`%s is neither active nor disabled; to leave the column out, map it to "-"`, tabular.Quote(status)))
	}
	u.MustChangePassword = c.flag(fMustChange, false)
	u.CreatedAt, u.UpdatedAt = cmp.Or(c.time(fCreatedAt), u.CreatedAt), cmp.Or(c.time(fUpdatedAt), u.UpdatedAt)
	u.LastLoginAt = c.time(fLastLoginAt)
}

// vouch decides whether proving the address takes the account over, as it does from a
// stranger who signed up with it. It must not strip a second factor, nor punish the users
// of a system that never verified addresses.
func (c *conversion) vouch(u *vault.User) {
	verifies := c.row.present(fEmailVerified) || c.row.present(fEmailProvedAt)
	u.Vouched = !u.EmailVerified && !u.PhoneVerified && (!verifies || u.MFA.Enabled())
}

// readTOTP refuses a user who would lose their second factor, and leaves out a secret
// whose enrolment was never finished.
func (c *conversion) readTOTP(u *vault.User) {
	text := c.typed(fTOTPSecret)
	if !c.flag(fTOTPEnabled, text != "") {
		return
	}
	if text == "" {
		c.refuse(fTOTPEnabled, errors.New(`the user has a second factor, but the row has no TOTP secret; to import them without, map this column to "-"`))
		return
	}
	totp := &vault.TOTP{}
	if link, err := url.Parse(text); err == nil && link.Scheme == "otpauth" && link.Host == "totp" {
		query := link.Query()
		seconds, _ := strconv.Atoi(query.Get("period")) // none is the default
		totp.Digits, _ = strconv.Atoi(query.Get("digits"))
		text, totp.Algorithm, totp.Period = query.Get("secret"), strings.ToUpper(query.Get("algorithm")), time.Duration(seconds)*time.Second
	}
	var err error
	if totp.Secret, err = mfa.ParseSecret(text); err == nil {
		_, err = mfa.TOTP{Algorithm: totp.Algorithm, Digits: totp.Digits, Period: totp.Period}.Code(totp.Secret, c.core.Now())
	}
	if err != nil {
		c.refuse(fTOTPSecret, errors.New(strings.TrimPrefix(err.Error(), "mfa: ")))
	}
	u.MFA.TOTP = totp
}
