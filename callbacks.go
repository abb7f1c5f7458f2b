package auth

import (
	"context"

	"github.com/lintel-auth/auth/internal/callback"
	"github.com/lintel-auth/auth/internal/ident"
)

// guardCallbacks puts each of the host's callbacks behind the deadline and the recover, once,
// so that no flow can call one bare. Senders and publishers have longer deadlines of their own.
func (s *settings) guardCallbacks(r callback.Runner) {
	h := &s.Hooks
	h.SignUp = callback.Wrap(r, "Hooks.SignUp", h.SignUp)
	h.Claimed = callback.Wrap(r, "Hooks.Claimed", h.Claimed)
	h.Erase = callback.Wrap(r, "Hooks.Erase", h.Erase)
	h.Claims = callback.WrapValue(r, "Hooks.Claims", h.Claims)
	h.Subscriptions = callback.WrapValue(r, "Hooks.Subscriptions", h.Subscriptions)
	if hook := h.Lifetime; hook != nil {
		h.Lifetime = func(ctx context.Context, in SessionInfo, l *Lifetime) error {
			return r.Do(ctx, "Hooks.Lifetime", func(ctx context.Context) error { return hook(ctx, in, l) })
		}
	}
	s.Policy.Breached = callback.WrapValue(r, "Policy.Breached", s.Policy.Breached)
	s.web.Host = r
	if s.Captcha != nil {
		s.Captcha = guardedCaptcha{r, s.Captcha}
	}
	if w := s.KeyWrapper; w != nil {
		s.wrappers[0] = guardedWrapper{callback.WrapValue(r, "KeyWrapper.Wrap", w.Wrap), callback.WrapValue(r, "KeyWrapper.Unwrap", w.Unwrap)}
	}

	link, parse := s.Messages.Link, s.Phone.Parse
	s.link = callback.WrapValue(r, "Messages.Link", func(_ context.Context, l MessageLink) (string, error) { return link(l), nil })
	if s.Phone.Parse = ident.Phone; parse != nil {
		s.Phone.Parse = func(typed string) (string, error) {
			return callback.Get(context.Background(), r, "Phone.Parse", func(context.Context) (string, error) { return parse(typed) })
		}
	}
}

type guardedCaptcha struct {
	runner callback.Runner
	host   CaptchaVerifier
}

func (g guardedCaptcha) VerifyCaptcha(ctx context.Context, response string, client Client) (bool, error) {
	return callback.Get(ctx, g.runner, "Captcha", func(ctx context.Context) (bool, error) { return g.host.VerifyCaptcha(ctx, response, client) })
}

type guardedWrapper struct {
	wrap, unwrap func(context.Context, []byte) ([]byte, error)
}

func (g guardedWrapper) Wrap(ctx context.Context, key []byte) ([]byte, error) {
	return g.wrap(ctx, key)
}

func (g guardedWrapper) Unwrap(ctx context.Context, wrapped []byte) ([]byte, error) {
	return g.unwrap(ctx, wrapped)
}
