package mfa_test

import (
	"encoding/base32"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/mfa"
)

func rfcSecret(bytes int) string {
	return base32.StdEncoding.EncodeToString([]byte(strings.Repeat("1234567890", 7)[:bytes]))
}

func codeAt(t *testing.T, totp mfa.TOTP, step int64) string {
	t.Helper()
	code, err := totp.Code(rfcSecret(20), time.Unix(30*step, 0))
	if err != nil {
		t.Fatal(err)
	}
	return code
}

func TestRFC6238VectorsPass(t *testing.T) {
	for at, codes := range map[int64][3]string{
		59:          {"94287082", "46119246", "90693936"},
		1111111109:  {"07081804", "68084774", "25091201"},
		1111111111:  {"14050471", "67062674", "99943326"},
		1234567890:  {"89005924", "91819424", "93441116"},
		2000000000:  {"69279037", "90698825", "38618901"},
		20000000000: {"65353130", "77737706", "47863826"},
	} {
		for i, algorithm := range []string{"SHA1", "SHA256", "SHA512"} {
			totp, secret, now := mfa.TOTP{Algorithm: algorithm, Digits: 8}, rfcSecret([]int{20, 32, 64}[i]), time.Unix(at, 0)
			if got, err := totp.Code(secret, now); err != nil || got != codes[i] {
				t.Errorf("%s at %d: %q, %v; want %s", algorithm, at, got, err, codes[i])
			}
			if step, ok := totp.Match(secret, codes[i], now, 0); !ok || step != at/30 {
				t.Errorf("%s at %d: matched %v at step %d", algorithm, at, ok, step)
			}
		}
	}
}

func TestCodeFromOathtoolMatchesOnce(t *testing.T) {
	oathtool := testenv.Binary(t, "oathtool")
	now := time.Unix(1_800_000_017, 0)
	for flags, totp := range map[string]mfa.TOTP{
		"--totp":                   {},
		"--totp=sha256 -d 7":       {Algorithm: "SHA256", Digits: 7},
		"--totp=sha512 -d 8 -s 60": {Algorithm: "SHA512", Digits: 8, Period: time.Minute},
	} {
		secret := mfa.NewSecret()
		out, err := exec.Command(oathtool, append(strings.Fields(flags), "-b", "-N", fmt.Sprint("@", now.Unix()), secret)...).Output()
		if err != nil {
			t.Fatal(err)
		}
		step, ok := totp.Match(secret, string(out), now, 0)
		if !ok {
			t.Errorf("%s: refused", flags)
		}
		if _, again := totp.Match(secret, string(out), now, step); again {
			t.Errorf("%s: accepted twice", flags)
		}
	}
}

func TestMatchKeepsToTheWindowAndToUnspentSteps(t *testing.T) {
	const current = 1000
	for skew, width := range map[int]int64{-1: 0, 0: 1, 2: 2} {
		totp := mfa.TOTP{Skew: skew}
		for _, after := range []int64{0, current - 1, current, current + 5} {
			for s := int64(current - 3); s <= current+3; s++ {
				want := s >= current-width && s <= current+width && s > after
				step, ok := totp.Match(rfcSecret(20), codeAt(t, totp, s), time.Unix(30*current+29, 0), after)
				if ok != want || ok && step != s {
					t.Errorf("skew %d, after %d, step %d: got %d, %v", skew, after, s, step, ok)
				}
			}
		}
	}
}

func TestCodeThatTwoStepsShareIsSpentOnce(t *testing.T) {
	const first = 910737
	var totp mfa.TOTP
	code, now := codeAt(t, totp, first), time.Unix(30*first, 0)
	if code != codeAt(t, totp, first+1) {
		t.Fatal("these steps do not share a code")
	}
	step, ok := totp.Match(rfcSecret(20), code, now, 0)
	if _, again := totp.Match(rfcSecret(20), code, now, step); !ok || again {
		t.Errorf("first use %v, second use %v", ok, again)
	}
}

func TestMatchReadsCodesAsTyped(t *testing.T) {
	for typed, want := range map[string]bool{
		"287 082\n": true, "287-O82": true, "٢٨٧٠٨٢": true, "２８７０８２": true,
		"": false, "28708": false, "2870820": false, "287083": false, "287082\x00": false,
	} {
		if _, ok := (mfa.TOTP{}).Match(rfcSecret(20), typed, time.Unix(59, 0), 0); ok != want {
			t.Errorf("%q: %v", typed, ok)
		}
	}
}

func TestBadSettingsAreNamedAndMatchNothing(t *testing.T) {
	bad := mfa.TOTP{Algorithm: "MD5", Digits: 4, Period: time.Millisecond, Skew: 11}
	for _, field := range []string{"Algorithm", "Digits", "Period", "Skew"} {
		if err := bad.Validate(); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%s is not named in %v", field, err)
		}
	}
	if _, ok := (mfa.TOTP{Digits: 4}).Match(rfcSecret(20), "7082", time.Unix(59, 0), 0); ok {
		t.Error("four digits matched")
	}
	if _, err := (mfa.TOTP{}).Code(rfcSecret(20), time.Time{}); err == nil {
		t.Error("the zero time has a code")
	}
}

func TestEmptySecretMatchesNothing(t *testing.T) {
	// 812658 is the code of an empty key at step 1.
	for _, code := range []string{"812658", ""} {
		if _, ok := (mfa.TOTP{}).Match("", code, time.Unix(59, 0), 0); ok {
			t.Errorf("%q matched", code)
		}
	}
}
