// Package ident makes the canonical form of email addresses, usernames and phone
// numbers, and tidies other short text.
//
// A canonical form is stored and indexed, so changing one strands accounts.
// Errors are sentences for the client, and never repeat the input.
package ident

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

// refusal is an error whose text is meant for the client.
type refusal string

func (r refusal) Error() string { return string(r) }

// These are the most characters of a name, of a short label such as a locale, and of an ID that a client chooses.
const (
	MaxName = 200
	MaxTag  = 64
	MaxID   = 128
)

const (
	errEncoding = refusal("Use valid UTF-8 text.")
	errTooLong  = refusal("This is too long.")
	errUnstable = refusal("This combination of characters cannot be used.")
)

const (
	// maxInputBytes bounds the work. No identifier comes near it, however typed.
	maxInputBytes = 2048

	zwnj = '\u200c'
	zwj  = '\u200d'
)

// canonical applies form until the result stops changing, as RFC 8264 section 7
// advises: a Unicode mapping can expose more work for an earlier one.
func canonical(s string, form func(string) (string, error)) (string, error) {
	if len(s) > maxInputBytes {
		return "", errTooLong
	}
	if !utf8.ValidString(s) {
		return "", errEncoding
	}
	for range 4 {
		next, err := form(asTyped(s))
		if err != nil {
			return "", err
		}
		if next == s {
			return s, nil
		}
		s = next
	}
	return "", errUnstable
}

// asTyped undoes what keyboards and clipboards add.
func asTyped(s string) string {
	s = strings.Map(func(r rune) rune {
		if isZeroWidth(r) || unicode.Is(unicode.Bidi_Control, r) {
			return -1
		}
		return r
	}, s)
	s = norm.NFC.String(width.Fold.String(s))
	return strings.TrimSpace(dropStrayJoiners(s))
}

// isZeroWidth matches the soft hyphen, zero-width space, word joiner and byte-order mark.
func isZeroWidth(r rune) bool {
	return r == '\u00ad' || r == '\u200b' || r == '\u2060' || r == '\ufeff'
}

func isJoiner(r rune) bool { return r == zwj || r == zwnj }

// dropStrayJoiners keeps joiners only where they are spelling: after an Indic
// virama, and ZWNJ inside a word in Arabic script.
func dropStrayJoiners(s string) string {
	if !strings.ContainsFunc(s, isJoiner) {
		return s
	}
	const viramaClass = 9
	var b strings.Builder
	var prev rune
	for i, r := range s {
		if isJoiner(r) {
			next, _ := utf8.DecodeRuneInString(s[i+utf8.RuneLen(r):])
			afterVirama := norm.NFC.PropertiesString(string(prev)).CCC() == viramaClass
			inArabicWord := r == zwnj && isArabicLetter(prev) && isArabicLetter(next)
			if !afterVirama && !inArabicWord {
				continue
			}
		}
		b.WriteRune(r)
		prev = r
	}
	return b.String()
}

func isArabicLetter(r rune) bool { return unicode.IsLetter(r) && unicode.Is(unicode.Arabic, r) }

// isWord reports whether s holds only visible letters, marks, digits and the
// given punctuation, and does not begin with a mark.
func isWord(s, punctuation string) bool {
	for i, r := range s {
		switch {
		case unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector):
			return false // letters and marks by category, but invisible
		case unicode.IsLetter(r), unicode.IsDigit(r), strings.ContainsRune(punctuation, r):
		case i > 0 && (unicode.IsMark(r) || isJoiner(r)):
		default:
			return false
		}
	}
	return true
}
