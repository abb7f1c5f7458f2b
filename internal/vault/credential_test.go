package vault

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth/autherr"
)

func TestTheManualShowsTheTableOfCredentials(t *testing.T) {
	causes := []Cause{PasswordReset, PasswordChange, Claim, NewEmail, WayChange, SmallChange, MFAReset, SignOutOne, SignOutAll, Disabling, Erasure}
	table := "| Kind | Reset | Password | Claim | Address | Way in | Minor | MFA reset | Sign-out | All out | Disabling | Erasure |\n|---" +
		strings.Repeat("|:-:", len(causes)) + "|\n"
	for _, c := range Credentials {
		table += "| " + c.About + " |"
		for _, cause := range causes {
			if c.EndedBy&cause != 0 {
				table += " ●"
			}
			table += " |"
		}
		table += "\n"
	}
	manual, err := os.ReadFile("../../docs/security.md")
	if err != nil || !strings.Contains(string(manual), "\n\n"+table+"\n") {
		t.Errorf("docs/security.md must have this table (%v):\n%s", err, table)
	}
}

func TestNothingIsIssuedThatTheTableDoesNotEnd(t *testing.T) {
	var k DB
	for _, ticket := range []Ticket{{Purpose: "new"}, {Purpose: KindPassword}, {Purpose: PurposePhoneProof, UserID: NewID()}} {
		_, asTicket := k.IssueTicket(t.Context(), ticket, time.Minute)
		_, asCode := k.IssueCode(t.Context(), ticket, 6, time.Minute)
		if !errors.Is(asTicket, autherr.ErrInternal) || !errors.Is(asCode, autherr.ErrInternal) {
			t.Errorf("%s: got %v and %v", ticket.Purpose, asTicket, asCode)
		}
	}
}
