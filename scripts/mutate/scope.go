package main

import "strings"

// This file is all that needs changing when code moves.

const (
	probePath     = "github.com/lintel-auth/auth/internal/testkit/probe"
	survivorsFile = "scripts/mutate/survivors.txt"
	// manualTests compare code with the docs, which shows nothing about behaviour.
	manualTests = "Manual"
)

// sources are patterns of the files to mutate, and notSources of those among them to leave.
var (
	sources = strings.Fields(`internal/account/*.go internal/signin/*.go internal/session/*.go internal/attempt/*.go
		internal/assurance/*.go internal/notify/*.go keys.go internal/vault/counter.go internal/vault/address.go internal/limit/*.go privacy/*.go
		internal/vault/credential.go internal/vault/ticket.go internal/vault/code.go internal/vault/session.go
		internal/vault/event.go internal/vault/tx.go internal/vault/owner.go internal/vault/leave.go
		social/signin.go social/identities.go
		passkey/assertion.go passkey/challenge.go passkey/register.go passkey/manage.go
		tenant/access.go tenant/join.go tenant/owners.go`)
	notSources = strings.Fields(`privacy/writer.go privacy/openapi.go`)
)

var testPackages = strings.Fields(`. internal/account internal/signin internal/session internal/audit internal/scenario internal/vault internal/limit
	httpapi privacy onboarding social passkey tenant importer`)

// notGuards are functions that check configuration, or only page, sort, format or choose a default.
var notGuards = strings.Fields(`New
	callingCode KindOf MethodOf earlier addressed export.sessions export.profile
	DB.findAble DB.lineOfSuccession DB.HintAtPool belowOwner Spend.Then
	Accounts.applyProfile parseLocale parseTimezone Notifier.PickChannel Accounts.FactorNames Sessions.Refresh`)

// permits are functions with a condition that lets something through. Such a guard is off
// when it always holds, so theirs are forced both ways.
var permits = strings.Fields(`Self.RemoveWay Accounts.KeepAdministrator Notifier.RequestLink Notifier.SendCode
	SignIn.PassStep SignIn.secondChannel Accounts.RenewByFactor Accounts.ReauthChannel Accounts.UpgradeHash Accounts.registerAgain
	Sessions.fillTenants Sessions.Verify Sessions.undoWithheld Accounts.VerifyEmail Accounts.Reset
	EventReader.owner EventReader.Open DB.SealEvent DB.LeaveTenants DB.bequeath User.Standing Social.welcome`)
