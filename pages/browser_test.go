package pages_test

import (
	"cmp"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// browser keeps cookies, follows redirects and fills in forms. Its methods fail the test.
type browser struct {
	t      *testing.T
	site   *site
	jar    http.CookieJar
	header http.Header

	// These are of the last reply.
	*http.Response
	body string
	doc  *html.Node
}

func (s *site) browser() *browser {
	return &browser{t: s.t, site: s, jar: Must(cookiejar.New(nil)), header: http.Header{"Accept": {"text/html"}}}
}

// with returns the same browser in another tab, which also sends these headers.
func (b *browser) with(pairs ...string) *browser {
	tab := *b
	tab.header = b.header.Clone()
	for pair := range slices.Chunk(pairs, 2) {
		tab.header.Set(pair[0], pair[1])
	}
	return &tab
}

var unfilled = regexp.MustCompile(`\{\d\}|ZgotmplZ|<no value>`)

func (b *browser) send(method, to, body string) *browser {
	b.t.Helper()
	from := Must(url.Parse(b.site.url))
	if b.Response != nil && strings.HasPrefix(to, "?") {
		from = b.Request.URL
	}
	request := Must(http.NewRequestWithContext(b.t.Context(), method, Must(from.Parse(to)).String(), strings.NewReader(body)))
	request.Header = b.header.Clone()
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	client := http.Client{Jar: b.jar, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if len(via) > 6 || !slices.Contains(b.site.hosts, next.URL.Host) {
			b.t.Fatalf("%s: redirect %d leads to %s", to, len(via), next.URL)
		}
		return nil
	}}
	response, err := client.Do(request)
	Is(b.t, err, nil)
	defer response.Body.Close()
	b.Response, b.body = response, string(Must(io.ReadAll(response.Body)))
	b.doc = Must(html.Parse(strings.NewReader(b.body)))
	if strings.Contains(b.body, Password) || strings.Contains(b.body, newPassword) || unfilled.MatchString(b.body) {
		b.t.Fatalf("%s shows a password or a gap: %s", to, b.body)
	}
	return b
}

func (b *browser) open(to string) *browser {
	b.t.Helper()
	return b.send(http.MethodGet, to, "")
}

// post sends fields that no page need have offered.
func (b *browser) post(to string, pairs ...string) *browser {
	b.t.Helper()
	form := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		form.Set(pair[0], pair[1])
	}
	return b.send(http.MethodPost, to, form.Encode())
}

func lookup(n *html.Node, name string) (string, bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func attr(n *html.Node, name string) string {
	value, _ := lookup(n, name)
	return value
}

func text(n *html.Node) string {
	var words []string
	for d := range n.Descendants() {
		if d.Type == html.TextNode {
			words = append(words, strings.Fields(d.Data)...)
		}
	}
	return strings.Join(words, " ")
}

func all(n *html.Node, tags ...string) (found []*html.Node) {
	for d := range n.Descendants() {
		if d.Type == html.ElementNode && slices.Contains(tags, d.Data) {
			found = append(found, d)
		}
	}
	return found
}

func closest(n *html.Node, tag string) *html.Node {
	for a := range n.Ancestors() {
		if a.Data == tag {
			return a
		}
	}
	return &html.Node{}
}

// control finds a link or button by its label, or as "label | words in its row".
func (b *browser) control(tag, label string) *html.Node {
	b.t.Helper()
	name, row, _ := strings.Cut(label, " | ")
	for _, n := range all(b.doc, tag) {
		if text(n) == name && strings.Contains(text(closest(n, "li")), row) {
			return n
		}
	}
	b.t.Fatalf("%s has no %s %q: %s", b.Request.URL, tag, label, text(b.doc))
	return nil
}

func (b *browser) follow(label string) *browser {
	b.t.Helper()
	return b.open(attr(b.control("a", label), "href"))
}

// press fills in the button's form and posts it. The value "on" ticks a box, and "" clears it.
func (b *browser) press(label string, pairs ...string) *browser {
	b.t.Helper()
	button := b.control("button", label)
	form, values, typed := closest(button, "form"), url.Values{}, map[string]string{}
	for pair := range slices.Chunk(pairs, 2) {
		typed[pair[0]] = pair[1]
	}
	for _, n := range append(all(form, "input", "select"), button) {
		name, value := attr(n, "name"), attr(n, "value")
		for i, option := range all(n, "option") {
			if _, selected := lookup(option, "selected"); selected || i == 0 {
				value = attr(option, "value")
			}
		}
		want, changed := typed[name]
		_, checked := lookup(n, "checked")
		switch kind := attr(n, "type"); {
		case name == "":
		case kind == "checkbox" || kind == "radio":
			if (changed && (want == "on" || want == value && want != "")) || (!changed && checked) {
				values.Set(name, cmp.Or(value, "on"))
			}
		case changed:
			values.Set(name, want)
		default:
			values.Set(name, value)
		}
	}
	for name := range typed {
		b.find("name", name, form)
	}
	return b.send(http.MethodPost, cmp.Or(attr(form, "action"), b.Request.URL.RequestURI()), values.Encode())
}

func (b *browser) find(name, value string, within *html.Node) *html.Node {
	b.t.Helper()
	for n := range within.Descendants() {
		if attr(n, name) == value {
			return n
		}
	}
	b.t.Fatalf("%s has nothing with %s=%q: %s", b.Request.URL, name, value, text(b.doc))
	return nil
}

func (b *browser) value(name string) string {
	b.t.Helper()
	return attr(b.find("name", name, b.doc), "value")
}

// at checks the path, and the query if one is given.
func (b *browser) at(want string) *browser {
	b.t.Helper()
	if u := b.Request.URL; (u.Path != want && u.RequestURI() != want) || b.StatusCode != http.StatusOK {
		b.t.Fatalf("at %s (%d), want %s: %s", u, b.StatusCode, want, text(b.doc))
	}
	return b
}

func (b *browser) sees(texts ...string) *browser {
	b.t.Helper()
	for _, want := range texts {
		if !strings.Contains(text(b.doc), want) {
			b.t.Fatalf("%s (%d) lacks %q: %s", b.Request.URL, b.StatusCode, want, text(b.doc))
		}
	}
	return b
}

func (b *browser) lacks(texts ...string) *browser {
	b.t.Helper()
	for _, unwanted := range texts {
		if strings.Contains(b.body, unwanted) {
			b.t.Fatalf("%s has %q: %s", b.Request.URL, unwanted, b.body)
		}
	}
	return b
}

func (b *browser) refused(status int, texts ...string) *browser {
	b.t.Helper()
	if b.StatusCode != status {
		b.t.Fatalf("%s: got %d, want %d: %s", b.Request.URL, b.StatusCode, status, text(b.doc))
	}
	return b.sees(texts...)
}

// marks checks that an error stands beside its field, where a screen reader finds it.
func (b *browser) marks(field, message string) *browser {
	b.t.Helper()
	input := b.find("name", field, b.doc)
	if attr(input, "aria-invalid") != "true" || b.StatusCode < http.StatusBadRequest {
		b.t.Fatalf("%s is not marked (%d): %s", field, b.StatusCode, text(b.doc))
	}
	if got := text(b.find("id", attr(input, "aria-describedby"), b.doc)); !strings.Contains(got, message) {
		b.t.Fatalf("%s has the error %q, want %q", field, got, message)
	}
	return b
}

// bounce goes on from a page that sends the browser elsewhere.
func (b *browser) bounce() *browser {
	b.t.Helper()
	Equal(b.t, b.Header.Get("Refresh"), "0; url="+attr(b.control("a", "Continue"), "href"))
	return b.follow("Continue")
}
