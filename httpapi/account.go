package httpapi

import (
	"net/http"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/rest"
	"github.com/lintel-auth/auth/internal/web"
)

func accountRoutes() []rest.Route {
	return []rest.Route{
		rest.Handle(get, "/me", rest.Enrolling, http.StatusOK, func(c *rest.Call, _ rest.None) (*auth.User, error) {
			return c.Account().Get(c.Ctx)
		}),
		rest.Handle(put, "/profile", rest.SignedIn, http.StatusOK, updateProfile),
		rest.Do(put, "/password/change", rest.SignedIn, http.StatusNoContent, func(c *rest.Call, in auth.PasswordChange) error {
			return c.Account().ChangePassword(c.Ctx, in)
		}),
		rest.Handle(post, "/email/change", rest.SignedIn, http.StatusAccepted, func(c *rest.Call, in emailChangeRequest) (*auth.Sent, error) {
			return c.Account().ChangeEmail(c.Ctx, in.NewEmail)
		}),
		rest.Handle(post, "/phone/change", rest.SignedIn, http.StatusOK, func(c *rest.Call, in phoneChangeRequest) (*auth.User, error) {
			return c.Account().ChangePhone(c.Ctx, in.PhoneToken)
		}),
		rest.Do(del, "/account", rest.SignedIn, http.StatusNoContent, deleteAccount),
		rest.Handle(get, "/me/ways-in", rest.SignedIn, http.StatusOK, func(c *rest.Call, _ rest.None) (*auth.WayInList, error) {
			return c.Account().WaysIn(c.Ctx)
		}),
		rest.Do(del, "/me/ways-in/{id}", rest.SignedIn, http.StatusNoContent, func(c *rest.Call, _ rest.None) error {
			return c.Account().RemoveWayIn(c.Ctx, c.R.PathValue("id"))
		}),
		rest.Do(post, "/me/review", rest.SignedIn, http.StatusNoContent, func(c *rest.Call, _ rest.None) error {
			return c.Account().ConfirmReview(c.Ctx)
		}),
		rest.Handle(get, "/sessions", rest.SignedIn, http.StatusOK, func(c *rest.Call, in auth.Page) (*auth.SessionList, error) {
			return c.Account().Sessions(c.Ctx, in)
		}),
		rest.Do(del, "/sessions/{id}", rest.SignedIn, http.StatusNoContent, func(c *rest.Call, _ rest.None) error {
			return c.Account().RevokeSession(c.Ctx, c.R.PathValue("id"))
		}),
	}
}

type emailChangeRequest struct {
	NewEmail string `json:"new_email"`
}

type phoneChangeRequest struct {
	PhoneToken string `json:"phone_token"`
}

type profileRequest struct {
	auth.Profile
	// Email and Phone may be sent back unchanged.
	Email string `json:"email"`
	Phone string `json:"phone"`
}

// updateProfile refuses a new address, since ignoring it would look like success.
func updateProfile(c *rest.Call, in profileRequest) (*auth.User, error) {
	if in.Email != "" || in.Phone != "" {
		u, err := c.Account().Get(c.Ctx)
		switch {
		case err != nil:
			return nil, err
		case in.Email != "" && in.Email != u.Email:
			return nil, kit.Invalid("email", "read_only", "Change the email address through /email/change.")
		case in.Phone != "" && in.Phone != u.Phone:
			return nil, kit.Invalid("phone", "read_only", "Change the phone number through /phone/change.")
		}
	}
	return c.Account().UpdateProfile(c.Ctx, in.Profile)
}

type deleteRequest struct {
	Password string `json:"password"`
}

func deleteAccount(c *rest.Call, in deleteRequest) error {
	err := c.Account().Delete(c.Ctx, in.Password)
	if err == nil && web.Bearer(c.R) == "" {
		c.Policy.Cookies.Clear(c.W, c.R)
	}
	return err
}
