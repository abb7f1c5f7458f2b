package main

import "strings"

// This file is all that needs changing when code moves.

const (
	probePath     = "github.com/lintel-auth/auth/scripts/mutate/probe"
	survivorsFile = "scripts/mutate/survivors.txt"
	// manualTests compare code with the docs, which shows nothing about behaviour.
	manualTests = "Manual"
)

// sources are patterns of the files to mutate, and notSources of those among them to leave.
var (
	sources = strings.Fields(`*.go internal/limit/*.go privacy/*.go
		internal/kit/credential.go internal/kit/ticket.go internal/kit/code.go internal/kit/session.go
		internal/kit/event.go internal/kit/tx.go internal/kit/owner.go internal/kit/leave.go
		social/signin.go social/identities.go
		passkey/assertion.go passkey/challenge.go passkey/register.go passkey/manage.go
		tenant/access.go tenant/join.go tenant/owners.go`)
	notSources = strings.Fields(`settings*.go audit*.go config*.go auth.go callbacks.go stats.go
		privacy/writer.go privacy/openapi.go`)
)

var testPackages = strings.Fields(`. internal/scenario internal/kit internal/limit
	httpapi privacy onboarding social passkey tenant importer`)

// notGuards are functions that check configuration, or only page, sort, format or choose a default.
var notGuards = strings.Fields(`New settings.checkRoles settings.checkSuspicion settings.checkServices
	Consents.UnmarshalJSON callingCode kindOf methodOf earlier addressed export.sessions export.profile
	Kit.findAble Kit.lineOfSuccession Kit.HintAtPool belowOwner Spend.Then
	Auth.applyProfile parseLocale parseTimezone Auth.pickChannel Auth.factorNames Auth.Refresh membershipOf Auth.holderOf`)

// permits are functions with a condition that lets something through. Such a guard is off
// when it always holds, so theirs are forced both ways.
var permits = strings.Fields(`Account.removeWay Auth.keepAdministrator Auth.requestLink Auth.sendCode
	Auth.passStep Auth.secondChannel Auth.renewByFactor Auth.reauthChannel Auth.upgradeHash Auth.registerAgain
	Auth.fillTenants Auth.verify Auth.undoWithheld Auth.verifyEmail Recovery.Reset
	EventReader.owner EventReader.Open Kit.SealEvent Kit.LeaveTenants Kit.bequeath User.Standing Social.welcome`)
