package vault

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lintel-auth/auth/rbac"
)

// Covers reports whether another tenant role is not above mine.
func Covers(roles *rbac.Set, mine, other string) bool {
	return roles.For(mine).Covers(roles.For(other)) && (other != rbac.Owner || mine == rbac.Owner)
}

// RolesWithin returns the tenant roles that are not above mine, lowest first.
func RolesWithin(roles *rbac.Set, mine string) []string {
	within := func(role string) []string {
		return slices.DeleteFunc(roles.Names(), func(other string) bool { return !Covers(roles, role, other) })
	}
	return slices.SortedFunc(slices.Values(within(mine)), func(a, b string) int {
		return cmp.Or(len(within(a))-len(within(b)), strings.Compare(b, a))
	})
}
