package mfa_test

import (
	"bytes"
	"encoding/base64"
	"image"
	"image/png"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/mfa"
)

func TestURLHasTheKeyURIFormat(t *testing.T) {
	got := mfa.TOTP{Algorithm: "SHA256", Digits: 8, Period: time.Minute}.URL("Acme Co", "mira+a@example.test", "jbsw y3dp ehpk 3pxp")
	const want = "otpauth://totp/Acme%20Co:mira%2Ba%40example.test?secret=JBSWY3DPEHPK3PXP&issuer=Acme%20Co&algorithm=SHA256&digits=8&period=60"
	if got != want {
		t.Errorf("got %s", got)
	}
}

// shown reads a URL as Aegis and FreeOTP do: the decoded label has one colon at
// most, and without one the issuer is the parameter.
func shown(t *testing.T, raw string) (issuer, account string) {
	t.Helper()
	u, err := url.Parse(raw)
	if err != nil || strings.ContainsAny(raw, "+ ") || strings.Count(u.Path, ":") > 1 {
		t.Fatalf("apps would refuse or disagree on %s (%v)", raw, err)
	}
	issuer, label := u.Query().Get("issuer"), u.Path[1:]
	prefix, account, found := strings.Cut(label, ":")
	if !found {
		return issuer, label
	}
	if prefix != issuer {
		t.Errorf("the prefix and parameter differ in %s", raw)
	}
	return prefix, account
}

func TestIssuerShowsAsWritten(t *testing.T) {
	for _, want := range []string{"Acme Co", "Acme: Staging", "https://a.test:8443/x", "C++ & Co? #1 100%", "Café 東京", ""} {
		issuer, account := shown(t, mfa.TOTP{}.URL(want, "+628123456789", mfa.NewSecret()))
		if issuer != want || account != "+628123456789" {
			t.Errorf("%q shows as %q, %q", want, issuer, account)
		}
	}
}

func TestAccountCannotPoseAsAnIssuer(t *testing.T) {
	issuer, account := shown(t, mfa.TOTP{}.URL("A:B", "Bank:mira", mfa.NewSecret()))
	if issuer != "A:B" || account != "Bank\ua789mira" {
		t.Errorf("shows as %q, %q", issuer, account)
	}
}

func qrPNG(t *testing.T, text string) []byte {
	t.Helper()
	dataURL, err := mfa.QRCode(text)
	if err != nil {
		t.Fatal(err)
	}
	encoded, ok := strings.CutPrefix(dataURL, "data:image/png;base64,")
	b, err := base64.StdEncoding.DecodeString(encoded)
	if !ok || err != nil {
		t.Fatalf("not a PNG data URL: %.40s (%v)", dataURL, err)
	}
	return b
}

func TestQRCodeScansAsTheURL(t *testing.T) {
	zbarimg := testenv.Binary(t, "zbarimg")
	for _, account := range []string{"mira@example.test", strings.Repeat("é", 120) + "@example.test"} {
		want, file := mfa.TOTP{}.URL("Acme: Café", account, rfcSecret(20)), filepath.Join(t.TempDir(), "qr.png")
		if err := os.WriteFile(file, qrPNG(t, want), 0o600); err != nil {
			t.Fatal(err)
		}
		out, err := exec.Command(zbarimg, "--quiet", "--raw", "--nodbus", "-Sdisable", "-Sqrcode.enable", file).Output()
		if err != nil || string(out) != want+"\n" {
			t.Errorf("scanned %q, %v", out, err)
		}
	}
}

func TestQRCodeHasAQuietZoneOfFourModules(t *testing.T) {
	img, err := png.Decode(bytes.NewReader(qrPNG(t, "x"))) // 21 modules wide
	if err != nil {
		t.Fatal(err)
	}
	var ink image.Rectangle
	side := img.Bounds().Dx()
	for y := range side {
		for x := range side {
			if r, _, _, _ := img.At(x, y).RGBA(); r != 0xffff {
				ink = ink.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	if ink != img.Bounds().Inset(4*ink.Dx()/21) {
		t.Errorf("ink covers %v of %v", ink, img.Bounds())
	}
}

func TestOversizedQRCodeIsRefusedWithoutQuotingIt(t *testing.T) {
	if _, err := mfa.QRCode(strings.Repeat("JBSWY3DP", 1000)); err == nil || strings.Contains(err.Error(), "JBSW") {
		t.Errorf("got %v", err)
	}
}
