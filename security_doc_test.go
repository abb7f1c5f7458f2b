package auth_test

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/password"
)

func level2(cfg *auth.Config, breached func(context.Context, string) (bool, error)) {
	cfg.Policy = password.NIST()
	cfg.Policy.Words = []string{"Acme", "Road Runner"}
	cfg.Policy.Breached = breached
	cfg.RequireVerifiedEmail = true
	cfg.MFA.RequiredRoles = []string{"viewer"} // every shipped role inherits it
	cfg.MFA.NoEmailCodes, cfg.MFA.LongBackupCodes = true, true
	cfg.MFA.TOTP.Skew = auth.Off
	cfg.Codes.MagicLink, cfg.Codes.PhoneProof = 10*time.Minute, 10*time.Minute
	cfg.Sessions.Lifetime = auth.Lifetime{Idle: 30 * time.Minute, Absolute: 12 * time.Hour}
	cfg.Sessions.RefreshGrace = auth.Off
	cfg.Tokens.Issuer, cfg.Tokens.Audience = "https://id.example.com", "https://app.example.com"
}

// asvsLevels has, for each section of ASVS 5.0.0, the level of each requirement in turn.
const asvsLevels = `
	6.1=122 6.2=111111112222 6.3=11223333 6.4=112233 6.5=22222333 6.6=2223 6.7=33 6.8=2222
	7.1=222 7.2=1111 7.3=22 7.4=11222 7.5=223 7.6=22
	8.1=1233 8.2=1123 8.3=133 8.4=23
	9.1=111 9.2=1222
	10.1=22 10.2=223 10.3=22223 10.4=1111122222233333 10.5=22222 10.6=22 10.7=222`

func securityManual() string { return string(Must(os.ReadFile("docs/security.md"))) }

// sources returns the repository's Go files, by path.
func sources(t *testing.T) map[string]string {
	files, root := map[string]string{}, os.DirFS(".")
	Is(t, fs.WalkDir(root, ".", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case d.IsDir() && path != "." && (d.Name() == "node_modules" || d.Name()[0] == '.'):
			return fs.SkipDir
		case strings.HasSuffix(path, ".go"):
			files[path] = string(Must(fs.ReadFile(root, path)))
		}
		return err
	}), nil)
	return files
}

func TestTheSecurityManualListsEveryRequirementWithItsLevel(t *testing.T) {
	listed := map[string]string{}
	for _, row := range regexp.MustCompile(`(?m)^\| (\d+\.\d+\.\d+) \| (\d) \|`).FindAllStringSubmatch(securityManual(), -1) {
		listed[row[1]] += row[2]
	}
	for entry := range strings.FieldsSeq(asvsLevels) {
		section, levels, _ := strings.Cut(entry, "=")
		for i, level := range strings.TrimRight(levels, "3") {
			number := fmt.Sprintf("%s.%d", section, i+1)
			if listed[number] != string(level) {
				t.Errorf("%s needs one row, with level %c", number, level)
			}
			delete(listed, number)
		}
	}
	for number := range listed {
		t.Errorf("%s is no requirement of level 1 or 2", number)
	}
}

func TestTheSecurityManualNamesRealTestsAndSettings(t *testing.T) {
	manual, files, defined := securityManual(), sources(t), map[string]bool{}
	declaration := regexp.MustCompile(`(?m)^func (Test\w+)\(`)
	for path, text := range files {
		for _, m := range declaration.FindAllStringSubmatch(text, -1) {
			if dir, _, nested := strings.Cut(strings.TrimPrefix(path, "internal/"), "/"); nested {
				m[1] = dir + "." + m[1]
			}
			defined[m[1]] = true
		}
	}
	named := regexp.MustCompile(`(\w+\.)?\bTest[A-Z]\w*`).FindAllString(manual, -1)
	Equal(t, len(named) > 0, true)
	for _, name := range named {
		if !defined[name] {
			t.Errorf("there is no %s", name)
		}
	}
	settings := regexp.MustCompile(`(?ms)^func level2\(.*?^}`).FindString(files["security_doc_test.go"])
	Equal(t, settings != "" && strings.Contains(manual, settings), true)
}

func TestOnlyTheGateCreatesSessions(t *testing.T) {
	var callers []string
	for path, text := range sources(t) {
		plumbing := strings.HasSuffix(path, "_test.go") || regexp.MustCompile(`^(store|bench|internal/testkit)/`).MatchString(path)
		if !plumbing && strings.Contains(text, "Tokens.Create(") {
			callers = append(callers, path)
		}
	}
	Equal(t, strings.Join(callers, " "), "internal/signin/gate.go")
}
